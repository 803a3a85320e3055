"""Internal: noise, compressors, adversaries and linear maps, each written once for all engines.

Each is made of sources of error, which is all that the engines and the checker know of it.
"""
