"""What lies between the simulated analyzer's ports, with properties that are known exactly."""
