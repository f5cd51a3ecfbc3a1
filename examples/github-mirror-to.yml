# A GitHub Actions workflow that copies the repositories in repos.txt to a second host each hour.
# GITNET_PACKAGE is the path or URL of a gitnet wheel or source tree.
on:
  schedule:
    - cron: "43 * * * *"
  workflow_dispatch:
concurrency: mirror-to
permissions:
  contents: read
jobs:
  mirror:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: pipx install "$GITNET_PACKAGE"
        env:
          GITNET_PACKAGE: ${{ vars.GITNET_PACKAGE }}
      - uses: actions/cache/restore@v4
        with:
          path: cache
          key: mirror-to-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: mirror-to-
      - run: gitnet mirror --from repos.txt --into cache --lfs --to 'https://backup.example.com/team/{name}.git'
        env:
          GITNET_TOKEN: ${{ secrets.SOURCE_TOKEN }}
          GITNET_TO_TOKEN: ${{ secrets.TARGET_TOKEN }}
      - uses: actions/cache/save@v4
        if: always()
        with:
          path: cache
          key: mirror-to-${{ github.run_id }}-${{ github.run_attempt }}
