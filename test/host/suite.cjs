// Runs inside the extension host, with an empty git repository open.
const assert = require('node:assert/strict');
const { existsSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const vscode = require('vscode');

async function until(check) {
  for (const deadline = Date.now() + 20_000; !check(); await sleep(50))
    assert.ok(Date.now() < deadline, `Timed out waiting for ${check}`);
}

const extension = () => vscode.extensions.getExtension('mercury.mercury-im');
const inWorkspace = (...names) => path.join(vscode.workspace.workspaceFolders[0].uri.fsPath, ...names);

const TESTS = {
  async 'activation returns the API, signed out and in no group'() {
    const exports = await extension().activate();
    assert.deepEqual([exports.getAPI(1).state, exports.getAPI(1).groups], ['offline', []]);
    assert.throws(() => exports.getAPI(2), /no API version 2/);
    assert.ok(!existsSync(inWorkspace('.git', 'mercury')));
  },

  async 'every command that the manifest names is registered'() {
    const registered = await vscode.commands.getCommands(true);
    const named = JSON.stringify(extension().packageJSON.contributes).match(
      /(?<="command":"|command:)mercury\.[\w.]+/g,
    );
    assert.deepEqual(
      named.filter((command) => !registered.includes(command)),
      [],
    );
  },

  async 'the account comes from the user’s settings, and a workspace cannot set it'() {
    const settings = vscode.workspace.getConfiguration('mercury.account');
    // A remote machine has its own caFile, so the editor lets a workspace write one too. Mercury passes that over,
    // as test/e2e/company-network.test.ts shows.
    for (const name of ['address', 'server'])
      await assert.rejects(async () => settings.update(name, 'x', vscode.ConfigurationTarget.Workspace));
    await settings.update('address', 'Dev@Example.TEST', vscode.ConfigurationTarget.Global);
    await until(() => extension().exports.getAPI(1).me.address === 'dev@example.test');
  },

  async 'a fault in the group file is a diagnostic on its line, and comments are none'() {
    const file = vscode.Uri.file(inWorkspace('.mercury.json'));
    writeFileSync(file.fsPath, '// The team\n{ "members": [\n  "nobody",\n] }');
    const { document } = await vscode.window.showTextDocument(file);
    await until(() =>
      vscode.languages.getDiagnostics(file).some(({ source, range }) => source === 'Mercury' && range.start.line === 2),
    );
    assert.equal(document.languageId, 'jsonc');
  },
};

exports.run = async () => {
  for (const [name, test] of Object.entries(TESTS)) {
    await test().catch((error) => {
      throw new Error(`${name}: ${error.stack}`);
    });
    console.log(`ok: ${name}`);
  }
};
