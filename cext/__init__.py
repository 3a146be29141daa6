"""C kernels and their cffi modules. Nothing here is public."""
