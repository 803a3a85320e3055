"""Internal: expectations over orders and coins, by merged trees, moments or sampling."""
