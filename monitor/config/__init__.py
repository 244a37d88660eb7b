"""The plant file: TOML in, typed and validated SI values out. One file per section."""
