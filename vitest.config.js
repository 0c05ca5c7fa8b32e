import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/report-missing.ts',
    setupFiles: 'test/support/seed.ts',
    // No test measures time. This only ends one that hangs.
    testTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 20 } },
    // The source has no global state, so test files can share their imports.
    isolate: false,
    maxWorkers: 2,
  },
});
