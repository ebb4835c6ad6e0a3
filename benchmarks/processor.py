"""Runs kernels as a processor without AVX-512 would."""

import os

from llvmlite import binding


def has_avx512() -> bool:
    return binding.get_host_cpu_features().get("avx512f", False)


def without_avx512() -> dict[str, str]:
    """The environment for a new process. Its kernels are cached beside the usual ones."""
    features = binding.get_host_cpu_features()
    kept = [name for name in ("avx", "avx2", "fma", "bmi", "bmi2") if features.get(name)]
    return {
        **os.environ,
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in kept),
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    }
