import path from 'node:path';
import webpack from 'webpack';

const dist = path.resolve(import.meta.dirname, 'dist');

const shared = (target) => ({
  mode: 'production',
  context: import.meta.dirname,
  module: {
    rules: [
      { test: /\.tsx?$/, loader: 'esbuild-loader', options: { target } },
      // Their index files load every transport and mechanism, of which Mercury uses few.
      { test: /node_modules[\\/]@xmpp[\\/]/, sideEffects: false },
    ],
  },
  performance: false,
});

const forNode = (name, plugins = []) => ({
  ...shared('node20'),
  target: 'node20',
  entry: `./src/${name}.ts`,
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
    filename: `${name}.cjs`,
    chunkFilename: `${name}-[name].cjs`,
    chunkFormat: 'commonjs',
    module: false,
    library: { type: 'commonjs2' },
  },
  // Optional add-ons of ws and debug, which both do without.
  plugins: [new webpack.IgnorePlugin({ resourceRegExp: /^(bufferutil|utf-8-validate|supports-color)$/ }), ...plugins],
});

export default [
  forNode('extension'),
  forNode('cli', [new webpack.BannerPlugin({ banner: '#!/usr/bin/env node', raw: true, entryOnly: true })]),
  {
    ...shared('es2022'),
    target: ['web', 'es2022'],
    entry: './src/webview/main.tsx',
    resolve: { extensions: ['.tsx', '.ts', '.js'] },
    output: { path: dist, filename: 'chat.js', module: false },
  },
];
