# A scheduled GitLab CI job that mirrors the URLs in repos.txt, in four shards.
# GITNET_PACKAGE is the path or URL of a gitnet wheel or source tree.
# Set GITNET_TOKEN as a masked variable.
mirror:
  image: python:3.12
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
  parallel: 4
  cache:
    key: mirrors-$CI_NODE_INDEX
    paths: [mirrors]
    when: always
  script:
    - pip install "$GITNET_PACKAGE"
    - gitnet mirror --from repos.txt --into mirrors --keep-replaced --shard "$CI_NODE_INDEX/$CI_NODE_TOTAL"
