import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { run } from './processes.mjs';

const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];

/** A throwaway certificate for `domain`, its subdomains and loopback, from a new authority or signed by itself. */
export function makeCertificate(folder, domain, { selfSigned = false } = {}) {
  mkdirSync(folder, { recursive: true });
  const openssl = (...args) => run('openssl', args, { cwd: folder, stdio: 'pipe' });
  const [certificate, key, caFile] = [`${domain}.crt`, `${domain}.key`, 'ca.pem'].map((name) =>
    path.join(folder, name),
  );
  writeFileSync(path.join(folder, 'names.cnf'), `subjectAltName=DNS:${domain},DNS:*.${domain},IP:127.0.0.1\n`);
  openssl('req', ...NEW_KEY, '-keyout', key, '-out', 'request.csr', '-subj', `/CN=${domain}`);
  if (!selfSigned)
    openssl('req', '-x509', ...NEW_KEY, '-keyout', 'ca.key', '-out', caFile, '-subj', '/CN=Throwaway CA', '-days', '7');
  const signer = selfSigned ? ['-signkey', key] : ['-CA', caFile, '-CAkey', 'ca.key', '-CAcreateserial'];
  openssl('x509', '-req', '-in', 'request.csr', ...signer, '-out', certificate, '-days', '7', '-extfile', 'names.cnf');
  return { certificate, key, caFile: selfSigned ? undefined : caFile };
}
