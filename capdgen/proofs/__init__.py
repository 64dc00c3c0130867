"""Proofs about maps."""
