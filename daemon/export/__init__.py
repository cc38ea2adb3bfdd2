"""Result files, figures and other programs' formats."""
