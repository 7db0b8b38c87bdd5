/** Whether a reply's status says that the same request may succeed later. */
export function isPassingStatus(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

/** Whether the message of a connection's error is about the server's certificate. */
export function isCertificateFault(message: string): boolean {
  return /certificate|self.signed|altnames/i.test(message);
}
