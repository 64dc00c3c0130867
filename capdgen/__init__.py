"""A compiler and runtime for computer-assisted proofs about ODEs."""
