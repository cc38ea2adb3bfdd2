"""The SDS archive, which keeps the samples that pass through the buffer."""
