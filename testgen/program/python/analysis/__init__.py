"""What a module offers and takes: operations, signatures, inferred types and constants."""
