// Which proxy the user's settings name, and for which hosts.

export interface ProxySettings {
  /** As typed. It may hold a password, so it is never shown. */
  readonly url: string;
  /** The value of Proxy-Authorization, where the URL has no name and password. */
  readonly authorization?: string;
  /** Entries as in NO_PROXY. */
  readonly bypass: readonly string[];
  /** Otherwise it is a general setting of the machine, which may not carry XMPP, and a direct link is tried too. */
  readonly isOnlyWay: boolean;
}

export interface EditorProxy {
  readonly url?: string;
  readonly authorization?: string;
  readonly bypass?: readonly string[];
  readonly isOff?: boolean;
}

const LOOPBACK = ['localhost', '127.0.0.0/8', '::1'];

export function chooseProxy(env: NodeJS.ProcessEnv, editor: EditorProxy = {}): ProxySettings | undefined {
  const own = env.MERCURY_PROXY?.trim();
  if (own) return { url: own, bypass: [], isOnlyWay: true };
  const url = [editor.url, env.HTTPS_PROXY, env.https_proxy].map((value) => value?.trim()).find(Boolean);
  if (!url || editor.isOff) return undefined;
  const listed = editor.bypass?.length ? editor.bypass : (env.NO_PROXY || env.no_proxy || '').split(/[\s,]+/);
  return { url, authorization: editor.authorization, bypass: [...LOOPBACK, ...listed], isOnlyWay: false };
}
