import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import tls from 'node:tls';

/** Where systems keep their bundle: Debian and Arch, Fedora, SUSE, and Alpine, macOS and the BSDs. */
const SYSTEM_FILES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const SYSTEM_FOLDERS = ['/etc/ssl/certs', '/etc/pki/tls/certs'];
/** In a folder, OpenSSL trusts only the files that are named after a hash, as `openssl rehash` names them. */
const HASHED_NAME = /^[\da-f]{8}\.\d+$/;
const CERTIFICATE = /-----BEGIN ((?:TRUSTED )?CERTIFICATE)-----[^-]+-----END \1-----/g;

let trusted: string[] | undefined;

/**
 * The authorities that OpenSSL would trust: `SSL_CERT_FILE` takes the place of the system's bundle, and `SSL_CERT_DIR`
 * that of its folder. `NODE_EXTRA_CA_CERTS` adds to them.
 */
export function trustedCertificates(): string[] {
  if (trusted) return trusted;
  const { SSL_CERT_FILE, SSL_CERT_DIR, NODE_EXTRA_CA_CERTS } = process.env;
  const folders = SSL_CERT_DIR ? SSL_CERT_DIR.split(delimiter) : SYSTEM_FOLDERS;
  const all = [
    ...(SSL_CERT_FILE ? certificatesIn(SSL_CERT_FILE) : systemBundle()),
    ...folders.flatMap(hashedFilesIn).flatMap(certificatesIn),
    ...(NODE_EXTRA_CA_CERTS ? certificatesIn(NODE_EXTRA_CA_CERTS) : []),
  ];
  // The folder mostly repeats the bundle, and each certificate takes time to load.
  trusted = [...new Set(all)];
  return trusted;
}

function systemBundle(): readonly string[] {
  const file = SYSTEM_FILES.find((each) => existsSync(each));
  // Only Bun and newer releases of Node can read the keychain of macOS.
  const { getCACertificates } = tls as { getCACertificates?: (store: 'system') => string[] };
  const keychain = process.platform === 'darwin' ? (getCACertificates?.('system') ?? []) : [];
  return [...(file ? certificatesIn(file) : tls.rootCertificates), ...keychain];
}

function hashedFilesIn(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap((name) => (HASHED_NAME.test(name) ? join(folder, name) : []));
  } catch {
    return [];
  }
}

/** As in OpenSSL, a file that can't be read adds nobody to trust. */
function certificatesIn(file: string): string[] {
  try {
    return readFileSync(file, 'latin1').match(CERTIFICATE) ?? [];
  } catch {
    return [];
  }
}
