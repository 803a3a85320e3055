# Copy this to .github/workflows/claims.yml in a paper's repository.
# Set the repository variable RATECHECK to ratecheck's git URL, as in git+https://…/ratecheck.git@COMMIT
name: claims
on: [push, pull_request]
permissions:
  contents: read
jobs:
  claims:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "$RATECHECK"
        env:
          RATECHECK: ${{ vars.RATECHECK }}
      # Stored proofs and counterexamples are rechecked, which saves their search.
      # No verdict or report is cached, so all that is published is about this commit.
      - uses: actions/cache/restore@v4
        with:
          path: |
            ratecheck-results/witnesses
            ratecheck-results/certificates
          key: ratecheck-${{ github.sha }}-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: ratecheck-
      - run: ratecheck verify claims/*.py
      - if: always()
        uses: actions/cache/save@v4
        with:
          path: |
            ratecheck-results/witnesses
            ratecheck-results/certificates
          key: ratecheck-${{ github.sha }}-${{ github.run_id }}-${{ github.run_attempt }}
      - if: always() && hashFiles('ratecheck-results/results.json') != ''
        run: ratecheck report
      - if: always() && hashFiles('ratecheck-results/index.html') != ''
        uses: actions/upload-artifact@v4
        with:
          name: claims
          path: ratecheck-results
