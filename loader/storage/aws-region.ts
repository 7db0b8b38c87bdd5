import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS } from "@smithy/core/config";

/** Gives the function that reads the region in this machine's AWS profile. */
export function profileRegion(otherwise: string): () => Promise<string> {
  return loadConfig(
    { environmentVariableSelector: () => undefined, configFileSelector: ({ region }) => region, default: otherwise },
    NODE_REGION_CONFIG_FILE_OPTIONS,
  );
}
