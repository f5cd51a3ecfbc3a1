"""Signs and verifies commits and tags as git does, by running `ssh-keygen`, `gpg` or `gpgsm`."""
