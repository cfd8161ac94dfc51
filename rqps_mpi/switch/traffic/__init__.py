"""The packets that arrive: from a pattern, from rates, as flows, or from a user's trace."""
