"""Reading users' files and objects into graphs, columns and plans. It guesses only what is safe."""
