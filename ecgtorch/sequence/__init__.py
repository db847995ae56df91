"""The network across beats, and its inputs."""
