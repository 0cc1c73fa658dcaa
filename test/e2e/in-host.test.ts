import assert from 'node:assert/strict';
import { test } from 'node:test';
import { projectRoot } from '../../scripts/lib/processes.mjs';
import { launchBrowser, startEditor } from '../support/editor';
import { Clone } from '../support/git';
import { eventually } from '../support/wait';

test('the in-host suite passes', async (t) => {
  const browser = await launchBrowser();
  const editor = await startEditor(browser);
  t.after(() => editor.stop().then(() => browser.close()));
  const page = await editor.context.newPage();
  const [exitCodes, output] = [[], []];
  await page.exposeFunction('codeAutomationExit', (code) => exitCodes.push(code));
  await page.exposeFunction('codeAutomationLog', (_, args) => output.push(args.join(' ')));
  // Newer editors take a payload only with an option that code-server has no flag for.
  await page.addInitScript(`{
    const { getAttribute } = Element.prototype;
    Element.prototype.getAttribute = function (name) {
      const value = getAttribute.call(this, name);
      return name === 'data-settings' ? value?.replace('"developmentOptions":{', '$&"enableSmokeTestDriver":true,') : value;
    };
  }`);
  const remote = (file) => `vscode-remote://127.0.0.1:${editor.port}${file}`;
  const payload = [
    ['extensionDevelopmentPath', remote(projectRoot)],
    ['extensionTestsPath', remote(`${projectRoot}/test/host/suite.cjs`)],
  ];
  await page.goto(
    `${editor.url}?${new URLSearchParams({ folder: Clone.empty().root, payload: JSON.stringify(payload) })}`,
  );
  await eventually(() => exitCodes.length > 0, 'the suite to end', 120_000);
  assert.deepEqual(exitCodes, [0], output.join('\n'));
});
