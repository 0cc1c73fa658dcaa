import path from 'node:path';
import webpack from 'webpack';

const dist = path.resolve(import.meta.dirname, 'dist');

const shared = (target) => ({
  mode: 'production',
  context: import.meta.dirname,
  module: {
    // What it is given is known only at run time.
    parser: { javascript: { createRequire: false } },
    rules: [
      { test: /\.tsx?$/, loader: 'esbuild-loader', options: { target } },
      // Their index files load every transport and mechanism, of which Mercury uses few.
      { test: /node_modules[\\/]@xmpp[\\/]/, sideEffects: false },
    ],
  },
  performance: false,
});

/** `name` begins the names of the chunks. */
const forNode = ({ entry, filename, name, plugins = [] }) => ({
  ...shared('node20'),
  target: 'node20',
  entry,
  // With the "browser" field, xmpp.js builds and then finds no transport.
  resolve: { extensions: ['.ts', '.js'], mainFields: ['module', 'main'] },
  // Node reads ASCII faster than text that holds even one wider character.
  optimization: {
    // What several chunks need is stored once.
    splitChunks: { chunks: 'async', minSize: 1500, cacheGroups: { defaultVendors: false } },
    minimize: { javascript: { compress: { passes: 2 }, format: { ascii_only: true } } },
  },
  externals: { vscode: 'commonjs vscode' },
  output: {
    path: dist,
    filename,
    chunkFilename: `${name}-[name].cjs`,
    chunkFormat: 'commonjs',
    module: false,
    library: { type: 'commonjs2' },
  },
  // Optional add-ons of ws and debug, which both do without.
  plugins: [new webpack.IgnorePlugin({ resourceRegExp: /^(bufferutil|utf-8-validate|supports-color)$/ }), ...plugins],
});

export default [
  forNode({ name: 'extension', entry: './src/ui/main.ts', filename: 'extension-main.cjs' }),
  forNode({ name: 'extension-loader', entry: './src/extension.ts', filename: 'extension.cjs' }),
  forNode({
    name: 'cli',
    entry: './src/cli.ts',
    filename: 'cli.cjs',
    plugins: [new webpack.BannerPlugin({ banner: '#!/usr/bin/env node', raw: true, entryOnly: true })],
  }),
  {
    ...shared('es2022'),
    target: ['web', 'es2022'],
    entry: './src/webview/main.tsx',
    resolve: { extensions: ['.tsx', '.ts', '.js'] },
    output: { path: dist, filename: 'chat.js', module: false },
  },
];
