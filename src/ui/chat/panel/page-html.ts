import { randomBytes } from 'node:crypto';
import * as vscode from 'vscode';

/** The policy lets the page load its own script, its style and stored avatars, and nothing else. */
export function pageHtml(webview: vscode.Webview, extensionUri: vscode.Uri): string {
  const nonce = randomBytes(16).toString('base64');
  const address = (...path: string[]): string =>
    webview.asWebviewUri(vscode.Uri.joinPath(extensionUri, ...path)).toString();
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="UTF-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; base-uri 'none'; form-action 'none'; img-src ${webview.cspSource}; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'">
<title>Chat</title>
<link rel="stylesheet" href="${address('media', 'chat.css')}">
</head>
<body><script nonce="${nonce}" src="${address('dist', 'chat.js')}" data-manual></script></body>
</html>`;
}
