# A GitHub Actions workflow that mirrors the URLs in repos.txt each hour, in four shards.
# GITNET_PACKAGE is the path or URL of a gitnet wheel or source tree.
on:
  schedule:
    - cron: "17 * * * *"
concurrency: mirror
jobs:
  mirror:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v4
      - run: pipx install "${{ vars.GITNET_PACKAGE }}"
      - uses: actions/cache/restore@v4
        with:
          path: mirrors
          key: mirrors-${{ matrix.shard }}-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: mirrors-${{ matrix.shard }}-
      - run: gitnet mirror --from repos.txt --into mirrors --keep-replaced --shard ${{ matrix.shard }}/4
        env:
          GITNET_TOKEN: ${{ secrets.MIRROR_TOKEN }}
      - uses: actions/cache/save@v4
        if: always()
        with:
          path: mirrors
          key: mirrors-${{ matrix.shard }}-${{ github.run_id }}-${{ github.run_attempt }}
