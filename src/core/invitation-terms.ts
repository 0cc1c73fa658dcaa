// What the editor and the command line tell a person about an invitation, before they accept it.
import { withoutSecrets } from '../git/remotes';
import type { Invitation } from '../xmpp/account/invitation-link';

/** Only an address that Mercury itself would send: a network one, which git cannot take for an option or a helper. */
export function cloneAddressOf({ clone }: Invitation): string | undefined {
  const isPlain = clone !== undefined && /^\w[!-~]*$/.test(clone) && !/(\/\/|@)-/.test(clone);
  return isPlain && withoutSecrets(clone) === clone ? clone : undefined;
}

export function describeInvitation({ domain, inviter, server, fingerprint }: Invitation): string[] {
  return [
    `This makes an account on ${domain}${server ? `, at ${server}` : ''}.`,
    inviter && `The link says that it is from ${inviter}, who becomes your contact.`,
    fingerprint &&
      `Mercury will trust this fingerprint, for that server alone:\n${fingerprint.replace(/(.{47}):/, '$1\n')}`,
    'Whoever runs the server sees the password that you choose, so use a new one. Go on only if you trust the sender.',
  ].filter((line): line is string => !!line);
}
