"""The symbols that claims are written in. `symbols` has the engines' own, with their signs."""

from . import symbols
from .written import Written

n = Written.of(symbols.n)
T = Written.of(symbols.T)
t = Written.of(symbols.t)
L = Written.of(symbols.L)
mu = Written.of(symbols.mu)
kappa = Written.of(symbols.kappa)
step = Written.of(symbols.step)
R2 = Written.of(symbols.R2)
gap0 = Written.of(symbols.gap0)
sigma2 = Written.of(symbols.sigma2)
G = Written.of(symbols.G)
G1 = Written.of(symbols.G1)
G2 = Written.of(symbols.G2)
D = Written.of(symbols.D)
theta = Written.of(symbols.theta)
delta = Written.of(symbols.delta)
p = Written.of(symbols.p)
tau = Written.of(symbols.tau)
eps = Written.of(symbols.eps)
sigma = Written.of(symbols.sigma)
V0 = symbols.V0

# The catalogue's own.
side = Written.of(symbols.side)
s = Written.of(symbols.s)
batch = Written.of(symbols.batch)
decay = Written.of(symbols.decay)
weight = Written.of(symbols.weight)
k0 = Written.of(symbols.k0)
move = Written.of(symbols.move)
spread = Written.of(symbols.spread)
Gi = Written.of(symbols.Gi)
K = Written.of(symbols.K)
