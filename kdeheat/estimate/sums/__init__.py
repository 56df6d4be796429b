"""The ways to add up kernels. All are exact; they differ in cost."""
