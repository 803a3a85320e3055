"""Checks a ratecheck counterexample, certificate or proof, on the standard library alone.

    python3 -I checker.py EVIDENCE.json     exits 0: valid; 1: not valid; 2: beyond this checker

The evidence states a program: unknown functions and operators, each with its class; the steps by
which a method asks them for samples; the metric on every branch of the run, with its probability;
and the bound. A counterexample adds members of the classes on which that bound fails. If its run
is long or not linear, it states the code of one update, which is run here. A certificate adds
weights with which the classes' inequalities sum to the bound. A proof states one generic update,
and adds an invariant with such weights. That the program is a given theorem's own can be read off
the file, and is what `ratecheck replay` checks.

Numbers, expressions, algebra and classes come first, and serve all three. After them a certificate
needs one section, and a counterexample the next two. If it states code, it needs four more. A proof
needs the second of those, on rational functions, and the two that follow them.
"""
