// Drives real VS Code, with the packaged VSIX installed, through a browser.
import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { chromium } from 'playwright-core';
import { vsixFile } from '../../scripts/lib/build.mjs';
import { startCodeServer } from '../../scripts/lib/code-server.mjs';
import { projectRoot, run } from '../../scripts/lib/processes.mjs';
import { findChromium } from '../../scripts/lib/system-packages.mjs';
import { scratch } from './scratch';
import { eventually, settles, sleep } from './wait';

const SCREENSHOTS = path.join(projectRoot, 'test-output');
const CALM = {
  'workbench.startupEditor': 'none',
  'window.autoDetectColorScheme': true,
  'workbench.preferredDarkColorTheme': 'Default Dark Modern',
  'workbench.preferredLightColorTheme': 'Default Light Modern',
  'workbench.tips.enabled': false,
  'workbench.reduceMotion': 'on',
  'workbench.editor.useModal': 'off',
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.welcomePage.walkthroughs.openOnInstall': false,
  'chat.disableAIFeatures': true,
  'chat.commandCenter.enabled': false,
  'extensions.ignoreRecommendations': true,
  'editor.minimap.enabled': false,
  'editor.quickSuggestions': { other: 'off' },
  'files.autoSave': 'off',
  'git.openRepositoryInParentFolders': 'never',
  'typescript.validate.enable': false,
  'typescript.tsserver.useSyntaxServer': 'always',
  'typescript.disableAutomaticTypeAcquisition': true,
  'json.schemaDownload.enable': false,
  'security.workspace.trust.startupPrompt': 'never',
};

export function launchBrowser() {
  return chromium.launch({
    executablePath: findChromium(),
    // Playwright's own handlers would close the browser and let the run go on.
    handleSIGTERM: false,
    handleSIGHUP: false,
    args: ['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}

/** Packages another extension, to install beside Mercury. */
export function packageFolder(cwd) {
  const vsix = path.join(scratch('extension'), 'other.vsix');
  const flags = ['--no-dependencies', '--allow-missing-repository', '--skip-license', '--out', vsix];
  run(process.execPath, [path.join(projectRoot, 'node_modules/@vscode/vsce/vsce'), 'package', ...flags], {
    cwd,
    stdio: 'pipe',
  });
  return vsix;
}

export const accountSettings = ({ address, server, caFile }) => ({
  'mercury.account.address': address,
  'mercury.account.server': server,
  'mercury.account.caFile': caFile,
});

/** One user's editor: a server with a profile of its own, in which windows can be opened. */
export async function startEditor(
  browser,
  { settings = {}, extensions = [], folder = scratch('editor'), hasMercury = true, ...options } = {},
) {
  const server = await startCodeServer({
    folder,
    extensions: hasMercury ? [vsixFile, ...extensions] : extensions,
    settings: { ...CALM, ...settings },
    ...options,
  });
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    colorScheme: 'dark',
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  context.setDefaultTimeout(20_000);
  return {
    ...server,
    folder,
    context,
    async open(workspace) {
      const window = new EditorWindow(await context.newPage(), server);
      await window.page.goto(`${server.url}?folder=${encodeURIComponent(workspace)}`);
      await (hasMercury ? window.ready() : window.page.locator('.explorer-folders-view').waitFor({ timeout: 90_000 }));
      return window;
    },
    async stop() {
      await context.close();
      await server.stop();
    },
  };
}

const tidy = (texts) =>
  texts.map((text) =>
    text
      .replace(/\u200b/g, '')
      .replace(/\s+/g, ' ')
      .trim(),
  );

export class EditorWindow {
  constructor(page, server) {
    Object.assign(this, { page, server });
    this.quickInput = page.locator('.quick-input-widget');
    this.dialog = page.locator('.monaco-dialog-box');
  }

  ready() {
    return this.status(/Mercury:/).waitFor({ timeout: 90_000 });
  }

  async reload() {
    await this.page.reload();
    await this.ready();
  }

  status(text) {
    return this.page.locator('.statusbar-item', { hasText: text });
  }

  async command(title) {
    const input = this.quickInput.locator('input[type=text]');
    await this.page.evaluate(
      `window.wasClicked = false; addEventListener('click', () => (wasClicked = true), { capture: true, once: true })`,
    );
    // The editor hands a webview the focus late, which closes a palette that has opened meanwhile.
    await eventually(
      async () => (await this.page.evaluate('wasClicked')) || this.clickInPalette(input, title).then(() => true),
      `the command ${title}`,
      30_000,
    );
    await eventually(
      async () => !(await input.isVisible()) || !(await input.inputValue({ timeout: 500 })).startsWith('>'),
    );
  }

  async clickInPalette(input, title) {
    // The palette gives the focus back as it closes. A webview takes it late, and so from whatever opens next.
    await this.page.evaluate(
      `document.activeElement.tagName === 'IFRAME' && document.querySelector('.part.statusbar').focus()`,
    );
    await eventually(async () => {
      await this.page.keyboard.press('F1');
      return (await input.inputValue({ timeout: 1000 })) === '>' && input.isVisible();
    });
    await input.fill(`>${title}`, { timeout: 5000 });
    await this.quickInput
      .locator('.monaco-list-row')
      .filter({ has: this.page.locator('.label-name').getByText(title, { exact: true }) })
      .first()
      .click({ timeout: 5000 });
  }

  /** Waits for the input box or quick pick that shows `prompt`, types, and presses Enter. */
  async answer(prompt, text) {
    await this.quickInput.filter({ hasText: prompt }).waitFor();
    await this.quickInput.locator('.quick-input-box input').fill(text);
    await sleep(150);
    await this.page.keyboard.press('Enter');
  }

  choose(label) {
    return this.quickInput.locator('.monaco-list-row', { hasText: label }).first().click();
  }

  async choices() {
    return tidy(await this.quickInput.locator('.monaco-list-row').allInnerTexts());
  }

  press(label) {
    return this.dialog.getByRole('button', { name: label, exact: true }).click();
  }

  async signIn({ password }) {
    await this.command('Mercury: Sign In');
    await this.answer('Password', password);
    await this.status('Mercury: Available').waitFor();
  }

  async showMercury() {
    if (!(await this.view('Roster').isVisible()))
      await this.page.locator('.activitybar .action-item:has(.action-label[aria-label^="Mercury"])').click();
    await this.view('Roster').waitFor();
  }

  view(name) {
    return this.page
      .locator('.sidebar .pane')
      .filter({ has: this.page.locator('.pane-header .title').getByText(name, { exact: true }) });
  }

  row(view, text) {
    return this.view(view).locator('.monaco-list-row', { hasText: text }).first();
  }

  /** Each row as a screen reader gets it. */
  async rows(view) {
    return tidy(
      await this.view(view)
        .locator('.monaco-list-row')
        .evaluateAll((rows) =>
          rows.sort((a, b) => a.dataset.index - b.dataset.index).map((row) => row.getAttribute('aria-label')),
        ),
    );
  }

  shows(view, pattern) {
    return settles(async () => assert.match((await this.rows(view)).join('\n'), pattern));
  }

  toast(text) {
    return this.page.locator('.notification-toast', { hasText: text }).first();
  }

  async toasts() {
    return tidy(await this.page.locator('.notification-toast .notification-list-item-message').allInnerTexts());
  }

  clearToasts() {
    return this.command('Notifications: Clear All Notifications');
  }

  /** Opens the context menu of `target`, and each submenu of `labels`. Returns the entries of the last. */
  async openMenu(target, ...labels) {
    await target.click({ button: 'right' });
    for (const label of labels) await this.menuItem(label).hover();
    await eventually(async () => (await this.page.locator('.monaco-menu').count()) === labels.length + 1);
    return tidy(
      await this.page.locator('.monaco-menu').last().locator('.action-label:not(.separator)').allInnerTexts(),
    );
  }

  menuItem(label) {
    return this.page.locator('.monaco-menu .action-label').getByText(label, { exact: true });
  }

  async menu(target, ...labels) {
    await this.openMenu(target, ...labels.slice(0, -1));
    // A menu ignores clicks for its first moments.
    await sleep(250);
    await this.menuItem(labels.at(-1)).click();
  }

  async openFile(name) {
    await this.command('Go to File...');
    await this.quickInput.locator('input[type=text]').fill(name);
    await this.choose(path.basename(name));
    await this.page.locator(`.monaco-editor.focused[data-uri$="${name}"]`).waitFor();
  }

  async goToLine(line) {
    await this.page.keyboard.press('Control+g');
    await this.quickInput.locator('input[type=text]').fill(`:${line}`);
    await this.page.keyboard.press('Enter');
    await this.quickInput.waitFor({ state: 'hidden' });
  }

  /** The page of the visible chat whose heading is `title`. */
  chat(title) {
    return eventually(
      async () => {
        for (const frame of this.page.frames().filter((candidate) => candidate.parentFrame()?.parentFrame())) {
          if (await frame.locator('h1', { hasText: title }).isVisible()) return frame;
        }
      },
      `the chat ${title}`,
      30_000,
    );
  }

  /** A headless page always has the focus, so this changes the answer that the editor gets. */
  async setFocused(isFocused) {
    await this.page.evaluate(`
    ${isFocused ? 'delete document.hasFocus' : 'document.hasFocus = () => false'};
    document.dispatchEvent(new Event('visibilitychange'));
    `);
    // The extension host hears of things in order, so it knows by the time that it answers a command.
    await this.command('Mercury: Go to Chat');
    await this.quickInput.getByText('Go to Chat', { exact: true }).waitFor();
    await this.page.keyboard.press('Escape');
  }

  /** The editor follows the browser's scheme, so no dialog or menu closes. */
  async setTheme(theme: 'dark' | 'light' | 'high-contrast') {
    await this.page.emulateMedia({
      colorScheme: theme === 'light' ? 'light' : 'dark',
      forcedColors: theme === 'high-contrast' ? 'active' : 'none',
    });
    await this.page
      .locator(`.monaco-workbench.${{ dark: 'vs-dark', light: 'vs', 'high-contrast': 'hc-black' }[theme]}`)
      .waitFor();
    await sleep(700);
  }

  /** For a person to look at. With MERCURY_THEMES set, in the light theme too. */
  async screenshot(name) {
    mkdirSync(SCREENSHOTS, { recursive: true });
    await this.page.screenshot({ path: path.join(SCREENSHOTS, `${name}.png`) });
    if (!process.env.MERCURY_THEMES || !(await this.page.locator('.monaco-workbench.vs-dark').count())) return;
    await this.setTheme('light');
    await this.page.screenshot({ path: path.join(SCREENSHOTS, `${name}-light.png`) });
    await this.setTheme('dark');
  }
}

/** Declares tests that build on each other. The first to fail leaves a picture of each window, and the rest fail at once. */
export function steps(windows) {
  let failed;
  return (name, body) =>
    test(name, async (t) => {
      if (failed) throw new Error(`Not run, since "${failed}" failed.`);
      try {
        await body(t);
      } catch (error) {
        failed = name;
        for (const [index, window] of windows().entries()) await window?.screenshot(`failed-${index}`);
        throw error;
      }
    });
}
