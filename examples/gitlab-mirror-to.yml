# A scheduled GitLab CI job that copies the repositories in repos.txt to a second host.
# GITNET_PACKAGE is the path or URL of a gitnet wheel or source tree.
# Set GITNET_TOKEN (for the sources) and GITNET_TO_TOKEN (for the targets) as masked variables.
mirror-to:
  image: python:3.12
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
  resource_group: mirror-to
  cache:
    key: mirror-to
    paths: [cache]
    when: always
  script:
    - pip install "$GITNET_PACKAGE"
    - gitnet mirror --from repos.txt --into cache --lfs --to 'https://backup.example.com/team/{name}.git'
