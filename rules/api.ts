export { extendPipeline, type Pipeline, type PipelineChanges } from "./support/extension.js";
