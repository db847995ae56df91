"""The files of laboratory rigs."""
