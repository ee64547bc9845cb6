# By file in zoo/: its own tests besides tests/equations, and each change as [right, wrong].
codec/prompt_optimizer.py:
  tests: [codec/test_prompting.py, methods/test_graded_sketch.py]
  changes:
    graded prompts at the middle endpoint: ["process.placed(timesteps_like(z_0, drawn))", "timesteps_like(z_0, drawn)"]
    the CLIP term's sign: ["return 1 - F.cosine_similarity", "return 1 + F.cosine_similarity"]
    the CLIP term's weight: ["self.config.clip_weight * self._clip", "self._clip"]
    the denoising target: ["(z_n, n), target)", "(z_n, n), z_0)"]
    any timestep: ["if t]", "if t] + [7]"]
    the farthest token: ["= -torch.cdist", "= torch.cdist"]
    a dot product for the cosine: [" / self.vocabulary.norm(dim=1)", ""]
components/diffusion/decoder.py:
  tests: [methods/test_resulic.py, methods/test_perco.py, methods/test_diffeic.py, methods/test_graded_sketch.py]
  changes:
    graded training at the middle endpoint: ["if guide.quality is None:", "if True:"]
    graded sampling in training likewise: ["torch.randn_like, guide.quality", "torch.randn_like, None"]
    timesteps beyond the endpoint: ["self.process.endpoint + 1", "len(self.backbone.schedule)"]
    tints in decoding: ["return self._finished(latent, guide, sampling)", "return latent"]
    hues kept on any backbone: ["sampling.keep_hues and not backbone.separates_colours", "False"]
    the sketch decoded again: ["if guide.plain is not None:", "if False:"]
    tints in training: ["self._finished(estimate, guide, self.sampling)", "estimate"]
    no endpoint: ["self.process.endpoint + 1", "self.process.endpoint"]
    the denoising target: ["F.mse_loss(prediction, target)", "F.mse_loss(prediction, z_0)"]
    the denoising weight: ["weights.denoising * error", "error"]
    half the noise: ["n, torch.randn_like(z_0))", "n, torch.randn_like(z_0) / 2)"]
    the sketch's target: ['"loss.latent"), z_0)', '"loss.latent"), 0 * z_0)']
    the preview's target: ['"loss.preview") - z_0', '"loss.preview") + z_0']
    the one-step estimate: ["clean_latent(z_n, z_c, n, prediction)", "clean_latent(z_n, z_c, n, -prediction)"]
    the marks' weights: ["getattr(self.weights, name) * terms[name]", "terms[name]"]
    marks against the original: ["(decoded, sketch, image)", "(decoded, image, sketch)"]
    the adversary's sign: ['terms["fooling"] + terms["judging"]', 'terms["fooling"] - terms["judging"]']
    caption dropout's share: ["count, self.weights.caption_dropout)", "count, self.weights.caption_dropout ** 2)"]
    guidance's branches: ["in (negative, positive)]", "in (positive, negative)]"]
    the last noise: ["state if sampling.keep_last_noise else estimate", "estimate if sampling.keep_last_noise else state"]
components/diffusion/compression_aware.py:
  tests: [components/test_compression_aware.py, methods/test_graded_sketch.py]
  changes:
    graded the wrong way round: ["(0.5 - quality)", "(quality - 0.5)"]
    graded but for gamma: ["at(self._ends(n))", "at(0 * n + self.endpoint)"]
    gamma inverted: ["end.alpha / end.sigma", "end.sigma / end.alpha"]
    the stochastic gamma: ["ratio**2 * now.sigma", "ratio * now.sigma"]
    the residual's sign: ["* (z_c - z_0) + eps", "* (z_0 - z_c) + eps"]
    no drift: ["(z_n - drift * z_c - ", "(z_n - "]
    no noise in a stochastic step: ["noise if self.eta else None", "None"]
    the velocity's target: ["level.velocity(z_0, corruption)", "level.velocity(z_0, eps)"]
components/diffusion/schedule.py:
  tests: [components/test_compression_aware.py, components/test_standard_diffusion.py]
  changes:
    the velocity's sign: ["self.alpha * noise - self.sigma", "self.alpha * noise + self.sigma"]
    iota inverted: ["iota = then.sigma / now.sigma", "iota = now.sigma / then.sigma"]
    the posterior's spread: ["spread = then.sigma / now.sigma * ", "spread = "]
components/diffusion/standard.py:
  tests: [components/test_standard_diffusion.py]
  changes:
    the leading grid: ["(count // steps) + 1", "(count // steps)"]
    the first state: ["(1 - kept).sqrt() * eps", "(1 - kept) * eps"]
methods/perco.py:
  tests: [methods/test_perco.py]
  changes:
    the commitment's sign: ['{"loss": commitment}', '{"loss": -commitment}']
methods/resulic.py:
  tests: [methods/test_resulic.py]
  changes:
    no commitment: ['{"loss": commitment}', '{"loss": 0 * commitment}']
methods/diffeic.py:
  tests: [methods/test_diffeic.py, methods/test_graded_sketch.py]
  changes:
    graded ablation without effect: ["self.config.guided * latent", "latent"]
    graded guide never frozen: ["bool(config.loss.faithful)", "True"]
    aligned with itself: ["coded.latent), z_g, batch", "coded.latent), coded.latent.detach(), batch"]
methods/mridc.py:
  tests: [methods/test_mridc.py]
  changes:
    the commitment's sign: ['{"loss": commitment}', '{"loss": -commitment}']
    always masked: ["(2 * torch.rand(len(tokens), device=z_0.device) - 1)", "torch.rand(len(tokens), device=z_0.device)"]
methods/assr_eic.py:
  tests: [methods/test_assr_eic.py]
  changes:
    aligned with the degraded image: ['levels, batch["image"]', 'levels, batch["degraded"]']
    guided by the original: ['self._guide(batch["degraded"]', 'self._guide(batch["image"]']
components/restoration/encoder.py:
  tests: [methods/test_assr_eic.py]
  changes:
    squared alignment: ["F.l1_loss", "F.mse_loss"]
    the last level alone: ["loss = loss + F.l1", "loss = F.l1"]
components/restoration/awareness.py:
  tests: [methods/test_assr_eic.py]
  changes:
    the bias's sign: ["* x + bias", "* x - bias"]
    a mean of embeddings: ["self.base(encoding).sum(0)", "self.base(encoding).mean(0)"]
components/tokens/transformer.py:
  tests: [components/test_token_models.py]
  changes:
    no label smoothing: [", label_smoothing=config.label_smoothing", ""]
    nothing hidden: ["self(tokens.masked_fill(hidden, self.mask), labels)", "self(tokens, labels)"]
    a linear schedule: ["progress.arccos() * 2 / math.pi", "1 - progress"]
components/tokens/masks.py:
  tests: [methods/test_mridc.py]
  changes:
    the mask's probability: ["[share * codes]", "[share]"]
components/compressors/hyperprior.py:
  tests: [components/test_hyperprior_compressors.py, methods/test_resulic.py]
  changes:
    bits for each sample: ["image[:, 0].numel()", "image.numel()"]
    free side information: ["side.bits.sum() + main.bits.sum()", "main.bits.sum()"]
    the rate's sign: ["loss = weight * coded.bits", "loss = -weight * coded.bits"]
    the quantile loss's sign: ["+ self.prior.quantile_loss()", "- self.prior.quantile_loss()"]
components/entropy/base.py:
  tests: [components/test_hyperprior_compressors.py]
  changes:
    nats: [".log2()", ".log()"]
    no noise in training: ["likelihood(self.training)", "likelihood(False)"]
components/entropy/context.py:
  tests: [components/test_hyperprior_compressors.py]
  changes:
    rounding without the mean: ["quantize_ste(y[:, channels] - means) + means", "quantize_ste(y[:, channels])"]
    the context sees everything: ["*first) * anchors", "*first)"]
    a likelihood without the mean: ["self.gaussian(y, scales, means,", "self.gaussian(y, scales, None,"]
components/entropy/factorized.py:
  tests: [components/test_hyperprior_compressors.py]
  changes:
    rounding without the median: ["quantize_ste(z - self.medians) + self.medians", "quantize_ste(z)"]
learning/perceptual.py:
  tests: [learning]
  changes:
    an absolute error: ["F.mse_loss", "F.l1_loss"]
    the range of DISTS: ["(image + 1) / 2, (reference + 1) / 2", "image, reference"]
    both pictures as one: ["seen[len(stages) :]", "seen[: len(stages)]"]
learning/periodicity.py:
  tests: [learning/test_periodicity.py]
  changes:
    a cell with itself: ["pairs)[:, 1:]", "pairs)"]
    a flipping motif cancels: ["2 * opposite", "0"]
    chance as a motif: ["_CHANCE = 0.1", "_CHANCE = 0"]
    steps that coincide: [" + cell // columns * columns", ""]
    loud cells drown faint ones: ["mean(3, keepdim=True)", "mean()"]
    straight lines as stamps: ["torch.kron(*others)", "(1 - torch.eye(ours[0, ..., 0].numel()))"]
    stamps that cancel: ["correlations.square()", "correlations"]
    any likeness as a stamp: [" - likeness(ours, shifted)", ""]
    louder noise as a cure: ["cells.detach()", "cells"]
    gradients as detail: [" - _smooth(image, 2 * margin + 1)", ""]
learning/wasserstein.py:
  tests: [learning/test_wasserstein.py]
  changes:
    spread unseen: [" + (deviations[0] - deviations[1]).square()", ""]
    one window: ["max(side // 2, 1)", "999"]
    not a share: [" / (whole + _EMPTY)", ""]
    louder features as a cure: ["energies[0].detach()", "energies[0]"]
    edges unseen: [", ceil_mode=True", ""]
    a share of nothing: ["(whole + _EMPTY)", "whole"]
learning/specks.py:
  tests: [learning/test_specks.py]
  changes:
    dark marks unseen: ["- sketch).abs()", "- sketch).relu()"]
    even texture as specks: ["_CREST * usual", "usual"]
    no sharpening: [" + variance.clamp_min(0).sqrt() / 2", ""]
    marks too faint to see: [" + _UNSEEN\n", "\n"]
    louder texture as a cure: ["heights.detach()", "heights"]
    a rougher sketch as a cure: ["sketch.detach()", "sketch"]
learning/hatching.py:
  tests: [learning/test_hatching.py]
  changes:
    grain as lines: ["_CREST * _over_all_angles", "0 * _over_all_angles"]
    lines too faint to see: [" / 2 + _UNSEEN", " / 2"]
    real stripes as hatching: [" + lacking / 2", ""]
    stripes drawn twice: ["original - sketch.detach()", "original"]
    more lines as a cure: ["added.detach())", "added)"]
    a worse sketch as a cure: ["sketch.detach()", "sketch"]
    chance as a weave: [" - _BIAS", ""]
    a real slant as a weave: ["_favour(lacking).clamp_min(1)", "1"]
    every weave alike: ["bias * _over_all_angles(added.detach().mean((1, 2)))", "bias / 50"]
learning/adversary.py:
  tests: [learning]
  changes:
    fooling's sign: ["F.softplus(-verdict)", "F.softplus(verdict)"]
    real and fake: ["fake, real =", "real, fake ="]
learning/rate_steering.py:
  tests: [learning]
  changes:
    the direction: ["(bpp / target - 1)", "(1 - bpp / target)"]
bitstream/pyramid.py:
  tests: [components/test_pyramid.py]
  changes:
    no rectifier: ["flat, least=0)", "flat)"]
    the reach: ["(1, 2, 2, 1, 1, 1)", "(1, 1, 1, 1, 1, 1)"]
    a cell twice: ["((0, 2), (3, 1))", "((0, 2), (4, 1))"]
    the dead zone's side: ["0.5 - dead_zone", "0.5 + dead_zone"]
    symbols taken for values: ['symbols.dtype.kind == "f"', "True"]
    no limit on the weights: [".max() / ONE + 1", ".max() * 0"]
components/entropy/pyramid.py:
  tests: [components/test_pyramid.py]
  changes:
    gains as steps: ["1 / self.gains(quality)", "self.gains(quality)"]
    one-sided noise: ["offsets - noise", "offsets + noise"]
    scales that fit the noise: ["scales.detach()", "scales"]
    the Gaussian's width: ["math.sqrt(0.5) / scales", "1 / scales"]
components/gains.py:
  tests: [components/test_pyramid.py]
  changes:
    the anchors' places: ["(len(anchors) - 1)", "len(anchors)"]
framing/levels.py:
  tests: [methods/test_onestep.py]
  changes:
    a region cut short: ["math.ceil(right", "math.floor(right"]
    no levels past the top: ["CONTRAST * has_region", "0"]
framing/roughness.py:
  tests: [framing/test_roughness.py]
  changes:
    an edge as texture: ["np.log1p(variances).mean((0, 2))", "np.log1p(variances.mean((0, 2)))"]
    the grades' ratio: ["_RATIO**2", "_RATIO"]
    a block's side: ["levels.sum() >=", "levels.sum() >"]
    neighbours ignored: ["3 ** (max", "1 ** (max"]
components/texture.py:
  tests: [components/test_texture.py]
  changes:
    texture that starts loud: ["conv(*pair, 1), 0)", "conv(*pair, 1), 1)"]
    texture without noise: ["x + self.amount(x) *", "x + 0 *"]
    texture that grows unchecked: [".mean(1, keepdim=True) / 4)", ".mean(1, keepdim=True) * 0)"]
    texture past its whole share: [".clamp_max(1)", ""]
    texture without a fork: ["forked_levels) < len", "forked_levels) <= len"]
codec/graded.py:
  tests: [methods/test_onestep.py]
  changes:
    no roughness from the file: ["(plan.roughness)", "(0 * plan.roughness)"]
learning/many_rates.py:
  tests: [methods/test_onestep.py]
  changes:
    the scale of a quality: [".rsqrt()", ".sqrt()"]
    more pull at a high quality: [".clamp_max(1)", ""]
    uneven qualities: ["torch.randperm(count)", "torch.randint(count, (count,))"]
methods/onestep.py:
  tests: [methods/test_onestep.py]
  changes:
    realism as a switch: ["realistic, sampling.realism)", "realistic, 1.0)"]
    the fork's marks unseen: ["image, faithful.detach()]", "image, sharp]"]
    the fork's marks cured by copying them: ["faithful.detach()]", "faithful]"]
    the fork left out: ["return faithful, sharp", "return faithful, faithful"]
    texture never faded: ["faithful + share * (sharp - faithful)", "sharp"]
    texture judged on the grid: ["max(side - STRIDE, STRIDE)", "side"]
components/hints.py:
  tests: [methods/test_onestep.py]
  changes:
    roughness ignored: ["(roughness + blurred - (GRADES - 1))", "(0 * blurred)"]
codec/graded_codec.py:
  tests: [methods/test_onestep.py, methods/test_graded_sketch.py, codec/test_habits.py]
  changes:
    a call without the dead zone: ["quality, self.config.grading.dead_zone)", "quality)"]
    finer roughness in training: ["np.rint(TOP_LEVEL *", "np.rint(9 * TOP_LEVEL *"]
    refinement drops the caption: ["prompt = self.captions.read(reader)", "prompt = self.captions.read(reader)[:0]"]
    nothing frozen: ["bool(config.loss.faithful)", "True"]
codec/graded_sketch.py:
  tests: [methods/test_graded_sketch.py]
  changes:
    one endpoint for a batch: ["quality.amax((1, 2, 3))", "quality.amax().expand(len(z_c))"]
    side channels unread: ["torch.cat([written, cell", "torch.cat([written * (torch.arange(written.shape[1]) < 4)[:, None, None], cell"]
    marks in the sketch: ["detail.detach()", "detail"]
    the adapter is not told: ["cell_hints(quality, roughness,", "cell_hints(quality, 0 * roughness,"]
components/lora.py:
  tests: [methods/test_onestep.py]
  changes:
    half the adapters stored: ['("lora_A", "lora_B")', '"lora_A"']
training/variety.py:
  tests: [training/test_data.py]
  changes:
    every crop changed: ["rng.random() < share", "True"]
    grey before lettering: ["in changes:", "in changes[::-1]:"]
learning/frozen_layers.py:
  tests: [learning/test_frozen_layers.py]
  changes:
    gradient with unflipped taps: ["self.weight.flip(2, 3)", "self.weight"]
    strided layers taken too: [" and suits_winograd(layer)", ""]
framing/grading.py:
  tests: [methods/test_onestep.py]
  changes:
    enlarging past a quality: ["enlarge=False", "enlarge=True"]
codec/refinement.py:
  tests: [codec/test_refinement.py]
  changes:
    one texture for all tiles: ["self._wanted[0] != window", "self._wanted[0] is None"]
    climbing the error: ["+ weight * (y_hat", "- weight * (y_hat"]
    steering away: ["_STEERING * min", "-_STEERING * min"]
    past the budget: ["<= budget", "<= budget + 3"]
    overlaps counted twice: ["(window.shares(*window.size))", "(np.ones(window.size))"]
    padding counted: ["window, self.frame.content", "window, (self.frame.width, self.frame.height)"]
    refining without texture: ["if not self.sampling.steps:", "if True:"]
    a worse file kept: [" if balance @ self.errors(best) < balance @ before else None", ""]
portable/codec.py:
  tests: [portable]
  changes:
    one seed: ["NoiseStream(int(seed))", "NoiseStream(0)"]
    each tile the same noise: ["noise.normal(", "NoiseStream(int(seed)).normal("]
    realism as a switch: ["share * (realistic", "(realistic"]
    colour in grey: [".seeing(picture)", ""]
    no region: ["image[0], frame, quality, roi)", "image[0], frame, quality, None)"]
portable/folder.py:
  tests: [portable]
  changes:
    files unchecked: ["zlib.crc32(data) != self.files.get(path.name)", "False"]
    settings unchecked: ['record["checksum"] == _checksum(record["model"])', "True"]
registry/loading.py:
  tests: [registry/test_aliases.py]
  changes:
    an alias without its quality: ["name in entry.qualities", "False"]
    an alias without its past: ["in catalog.predecessors(name)", "in []"]
registry/catalog.py:
  tests: [registry/test_aliases.py]
  changes:
    no fallback: ["for entry in predecessors(name)", "for entry in []"]
    older models never shown: ["is_superseded] or found", "is_superseded]"]
components/compressors/guided.py:
  tests: [methods/test_graded_sketch.py]
  changes:
    graded levels unchecked: ["!= STRIDE", "< 0"]
components/transforms.py:
  tests: [components/test_transforms.py, components/test_texture.py, methods/test_graded_sketch.py]
  changes:
    texture kept from the forked levels: ["magnitude(x) * change)", "0 * change)"]
    a fork that forgets: ['state.setdefault(f"{prefix}fork.{name}", state[own])', 'state[f"{prefix}fork.{name}"] = state[own]']
    graded latent without its colours: ["unit = 3**0.5", "unit = 1.0"]
    graded levels past the latent: ["self.cell.bit_length()", "9"]
learning/optimization.py:
  tests: [learning/test_training_parts.py]
  changes:
    decay past its floor: ["config.decay_to + (1 - config.decay_to) * falling", "falling"]
framing/colour.py:
  tests: [codec/test_colour.py]
  changes:
    grey too strict: ["[GREY + 1 :]", "[GREY:]"]
    grey too lax: ["[GREY + 1 :]", "[GREY + 2 :]"]
    grey for every photo: ["if self.is_grey:", "if True:"]
    grey by luma: ['"L", _MEAN_OF_CHANNELS', '"L"']
    colour moved to the middle of its step: ["gap - np.clip(gap, -half, half)", "gap"]
    colour moved too far: [" / (mix @ mix)", ""]
    colour that wraps round: [".clip(*self.bounds)", ".astype(np.uint8)"]
    blank too strict: ["span <= BLANK", "span < BLANK"]
    blank left blotched: [" or self.band)", ")"]
    blank with a tint: ["_greyed(picture).getextrema", "picture.getextrema"]
    colours that cannot be written: ["range(-128, 129)", "range(-127, 128)"]
framing/pixels.py:
  tests: [codec/test_colour.py]
  changes:
    blank left blotched in a batch: ["image.clamp(lows, highs)", "image"]
framing/frame.py:
  tests: [codec/test_colour.py]
  changes:
    colour never restored: ["picture = self.colour.restore(picture)", "pass"]
    colour of the padding: ["self.colour.restore(picture)", "self.colour.restore(self.pad(picture, True))"]
    colour in every model: ["Colour.of(picture)) if self.sends_colour", "Colour.of(picture)) if True"]
    colour lost by a budget: ["[replace(self, grid=grid) for", "[replace(self, grid=grid, colour=None) for"]
codec/codec.py:
  tests: [codec/test_colour.py]
  changes:
    colour ignored in a batch: ["if self.config.sends_colour:", "if False:"]
    colour free in a batch: ["bits + bits.new_tensor", "bits + 0 * bits.new_tensor"]
    colour paid twice in a batch: [" - of_colour", ""]
registry/choice.py:
  tests: [registry/test_choice.py]
  changes:
    text goes to the default: ["TEXT_MODEL if needs_text_model", "TEXT_MODEL if False"]
    an empty caption is none: ["options.get(key) is not None", "options.get(key)"]
    an option for text is forgotten: ['"optimize_prompt", ', ""]
framing/budget.py:
  tests: [framing/test_framing.py]
  changes:
    guessing that only bisects: ["if not 0 < len(tried) <", "if not 99 < len(tried) <"]
    guessing that leaves a byte: ["size(n + 1) <= budget", "size(n + 1) < budget"]
components/cpu/layers.py:
  tests: [components/test_cpu_layers.py]
  changes:
    fused mixer with its halves swapped: ["gating, valuing = zip", "valuing, gating = zip"]
components/anchors/bundled.py:
  tests: [components/test_anchors.py, methods/test_assr_eic.py]
  changes:
    a bundled anchor's picture of any size: ["if (file.width, file.height) != size:", "if False:"]
    a bundled anchor of the ordinary type: ["= True, range", "= False, range"]
components/anchors/rescaled.py:
  tests: [components/test_anchors.py]
  changes:
    skewed to the most bytes: ["** self.config.skew", "** (1 / self.config.skew)"]
training/stage.py:
  tests: [training/test_run.py]
  changes:
    only freezes nothing: ["trained[name].requires_grad_(False)", "pass"]
