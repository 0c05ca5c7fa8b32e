import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    // Installing the package needs the npm registry, so it is a run of its own.
    include: [mode === 'package' ? 'test/package/*.check.ts' : 'test/**/*.test.ts'],
    globalSetup: 'test/support/report-missing.ts',
    setupFiles: 'test/support/seed.ts',
    // No test measures time. This only ends one that hangs.
    testTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 20 } },
    // The source has no global state, so test files can share their imports.
    isolate: false,
    maxWorkers: 2,
  },
}));
