import { DefaultAzureCredential, type TokenCredential } from "@azure/identity";
import { NoToken, TokenRequests } from "../token-requests.ts";
import { identityOptions } from "./transport.ts";

const SCOPE = "https://storage.azure.com/.default";

/** The SDK's chain: the AZURE_CLIENT_* variables, workload identity, a managed identity, and then the `az` command. */
export function chainCredential(): TokenCredential {
  const requests = new TokenRequests();
  let chain: TokenCredential | undefined;
  return {
    // The scope and tenant that a server's challenge asks for are ignored, or an endpoint could get a token for anything.
    async getToken() {
      try {
        // The authority comes from the environment, so there is no need to ask Microsoft whether it is one of theirs.
        chain ??= new DefaultAzureCredential({ ...identityOptions(requests), disableInstanceDiscovery: true });
        return await chain.getToken(SCOPE);
      } catch {
        throw new NoToken(requests);
      }
    },
  };
}
