// The proxy that the environment names for a URL. The variables are read as curl reads them.
import type { Agent, ClientRequest } from 'node:http';
import { BlockList, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import { MeshlodeError } from '../../errors.js';
import { lazy } from '../../lazy.js';

/** An option of a request: its signal drops a tunnel that the proxy has not opened yet. */
export interface TunnelOptions {
  tunnelSignal?: AbortSignal;
}

const agents = new Map<string, Agent>();
const variable = (name: string): string => process.env[name] || process.env[name.toUpperCase()] || '';

/** Undefined where the URL is to be reached directly. */
export async function proxyAgentFor(url: URL): Promise<Agent | undefined> {
  const name = `${url.protocol.slice(0, -1)}_proxy`;
  const text = variable(name).trim();
  if (
    text === '' ||
    variable('no_proxy')
      .split(/[\s,]+/)
      .some((rule) => isExempt(url, rule))
  )
    return undefined;
  const proxy = text.includes('://') ? text : `http://${text}`;
  // The text is not repeated, as it may hold a password.
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy))
    throw new MeshlodeError('INVALID_ARGUMENT', `expected ${name.toUpperCase()} to be an HTTP or HTTPS URL`);
  const ProxyAgent = await (url.protocol === 'https:' ? tunnellingAgent() : forwardingAgent());
  const key = `${name} ${proxy}`;
  const agent = agents.get(key) ?? new ProxyAgent(proxy, { keepAlive: true });
  agents.set(key, agent);
  return agent;
}

/** A rule is `*`, a domain with all below it, an address or a CIDR range, and may end in a port. */
function isExempt(url: URL, rule: string): boolean {
  const bare = (host: string): string => host.replace(/^\[|\]$|^\*?\.|\.$/g, '').toLowerCase();
  const [, written = rule, port] = /^([^:]*|\[.*\]):(\d+)$/.exec(rule) ?? [];
  if (port !== undefined && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  const [host, [pattern, bits]] = [bare(url.hostname), bare(written).split('/')];
  if (pattern === '*') return true;
  const version = isIP(host);
  if (version === 0) return pattern !== '' && `.${host}`.endsWith(`.${pattern}`);
  const [family, allBits] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const prefix = Number.parseInt(bits ?? String(allBits), 10);
  if (isIP(pattern) !== version || !(prefix >= 0 && prefix <= allBits)) return false;
  const range = new BlockList();
  range.addSubnet(pattern, prefix, family);
  return range.check(host, family);
}

const forwardingAgent = lazy(async () => (await import('http-proxy-agent')).HttpProxyAgent<string>);

const tunnellingAgent = lazy(async () => {
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  type Options = Parameters<InstanceType<typeof HttpsProxyAgent>['connect']>[1];
  // Destroying a request does not reach a socket that it has yet to get, which would keep the process alive.
  return class extends HttpsProxyAgent<string> {
    override connect(request: ClientRequest, options: Options & TunnelOptions): Promise<Socket> {
      Object.assign(this.connectOpts, { signal: options.tunnelSignal });
      request.once('proxy', ({ socket }: { socket: Socket }) => holdHandshake(socket, request));
      // Otherwise the certificate of a host that is given as an address is checked against "localhost".
      const verified: ConnectionOptions = {
        checkServerIdentity: (_, certificate) => checkServerIdentity(String(options.host), certificate),
      };
      return super.connect(request, Object.assign(verified, options));
    }
  };
});

/**
 * Node 24 hangs up on a socket that has bytes waiting when a request takes it, and a quick server's half of the TLS
 * handshake is such bytes. TLS starts only once its socket has connected, so the tunnel counts as connecting until then.
 */
function holdHandshake(tunnel: Socket, request: ClientRequest): void {
  Object.assign(tunnel, { connecting: true });
  request.once('socket', () => Object.assign(tunnel, { connecting: false }).emit('connect'));
}
