"""Where packets wait: at the inputs, as flows, and at the outputs of a faster crossbar."""
