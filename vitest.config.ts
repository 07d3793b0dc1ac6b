import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // The tests reach only servers of their own, so a proxy of the machine must not get their requests.
    env: { http_proxy: '', HTTP_PROXY: '', https_proxy: '', HTTPS_PROXY: '' },
    include: ['test/**/*.test.ts'],
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
