import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import ts from 'typescript-eslint';
import { plainStatements } from './scripts/lib/plain-statements.mjs';

/** A layer imports only from the layers after it. See docs/architecture.md. */
const LAYERS = [
  'ui',
  'cli',
  'api',
  'webview',
  'core',
  'team',
  'chat',
  'presence',
  'git',
  'xmpp',
  'crypto',
  'net',
  'store',
  'platform',
  'base',
];

const PACKAGE_OWNERS = [
  { group: ['vscode'], owners: ['ui', 'extension.ts'] },
  { group: ['simple-git'], owners: ['git'] },
  { group: ['@noble/*'], owners: ['crypto'] },
  { group: ['@xmpp/*', 'ltx', 'saxes', 'ws'], owners: ['xmpp'] },
  { regex: '/xmpp/(core/xml|stream/)', owners: ['xmpp'] },
];

/** An assignment inside another expression. `return (cache ??= make())` may stay. */
const USED_ASSIGNMENT = `:not(ExpressionStatement, ArrowFunctionExpression, ForStatement, ReturnStatement) > AssignmentExpression, ForStatement > AssignmentExpression.test, ReturnStatement > AssignmentExpression[operator!="??="]`;

const packageRules = (place) => ({
  files: [place.endsWith('.ts') ? `src/${place}` : `src/${place}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: PACKAGE_OWNERS.filter(({ owners }) => !owners.includes(place)).map(({ owners, ...pattern }) => ({
          ...pattern,
          message: `Only ${owners.join(' and ')} may import this.`,
        })),
      },
    ],
  },
});

const forbid = (layer, others) => others.map((other) => ({ target: `src/${layer}`, from: `src/${other}` }));

export default ts.config(
  { ignores: ['dist', 'test-output', '.vscode-test'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**/*.ts', 'scripts/**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked, importX.flatConfigs.typescript],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX, mercury: { rules: { 'plain-statements': plainStatements } } },
    settings: { 'import-x/resolver-next': [createTypeScriptImportResolver()] },
    rules: {
      'max-lines': ['error', 400],
      'mercury/plain-statements': 'error',
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-restricted-syntax': ['error', { selector: USED_ASSIGNMENT, message: 'Assign, then use.' }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-import-type-side-effects': 'error',
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': [
        'error',
        {
          zones: [
            ...LAYERS.flatMap((layer, index) => forbid(layer, [...LAYERS.slice(0, index), 'extension.ts', 'cli.ts'])),
            ...forbid('git', ['xmpp']),
            ...forbid('webview', LAYERS.slice(LAYERS.indexOf('webview') + 1)),
          ],
        },
      ],
    },
  },
  ...[...LAYERS, 'extension.ts', 'cli.ts'].map(packageRules),
);
