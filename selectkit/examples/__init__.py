"""The tutorials' data. All but the digits is made up, from a fixed seed, so that every reader gets the same rows."""
