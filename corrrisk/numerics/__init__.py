"""Tools that know nothing of finance: the compiler wrapper, SIMD vectors, the optimiser."""
