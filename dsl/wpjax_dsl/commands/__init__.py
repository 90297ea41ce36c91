"""The commands, a module each. None imports JAX before its spec has parsed."""
