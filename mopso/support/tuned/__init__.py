"""numba's compiler, tuned for many small kernels over short rows.

It takes a fraction of the time that numba's own settings take to compile, and a kernel that makes
no array is quicker to call. It changes no result, nor how numba compiles other functions. A kernel
passes through `dispatcher`, `compiler`, `lowering` and `library`, in that order.
"""
