//! Every scenario, with its argument and its description.

/// The shape of a scenario's argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Flag,
    When,
    Millis,
    Frames,
    Count,
    Family,
    Span,
    SizedSpan,
    Step,
}

/// One row of `vk-chaos list`.
#[derive(Clone, Copy, Debug)]
pub struct ScenarioInfo {
    pub(crate) kind: Kind,
    pub(crate) name: &'static str,
    pub(crate) form: Form,
    pub(crate) default: &'static str,
    description: &'static str,
}

impl ScenarioInfo {
    /// The name that selects it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The name with its argument, such as `late[=MS]`.
    pub fn usage(&self) -> String {
        let argument = match self.form {
            Form::Flag => "",
            Form::When => "[=WHEN]",
            Form::Millis => "[=MS]",
            Form::Frames => "[=FRAMES]",
            Form::Count => "[=COUNT]",
            Form::Family => "[=FAMILY]",
            Form::Span => "[=SPAN]",
            Form::SizedSpan => "[=WxH[:SPAN]]",
            Form::Step => "[=STEP]",
        };
        format!("{}{argument}", self.name)
    }

    /// The argument that it takes when given none, if it takes one.
    pub fn default_argument(&self) -> Option<&'static str> {
        (self.form != Form::Flag).then_some(self.default)
    }

    /// What the driver does.
    pub fn description(&self) -> &'static str {
        self.description
    }
}

macro_rules! catalogue {
    ($($kind:ident $name:literal $form:ident $default:literal $description:literal)*) => {
        /// A scenario without its argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Kind {
            $(#[doc = $description] $kind,)*
        }

        /// Every scenario, in the order of `vk-chaos list`.
        pub const SCENARIOS: &[ScenarioInfo] = &[$(ScenarioInfo {
            kind: Kind::$kind,
            name: $name,
            form: Form::$form,
            default: $default,
            description: $description,
        },)*];
    };
}

catalogue! {
    None "none" Flag "" "Only counts."
    SplitFamilies "split-families" Flag ""
        "Three queue families: 0 draws but cannot present, 1 presents and transfers, 2 computes."
    BarePresentFamily "bare-present-family" Flag ""
        "As `split-families`, but family 1 runs no commands, so only concurrent sharing works."
    TransferFamily "transfer-family" Count "1"
        "A last queue family only transfers, and copies images in boxes of this many texels a side (0: whole mip levels)."
    AlternateImages "alternate-images" Flag "" "Swapchain images come in turn."
    RandomImages "random-images" Flag "" "Swapchain images come in any order."
    Late "late" Millis "2" "Each submit completes about this late, and its present as much later again."
    Hold "hold" Millis "10000" "Nothing submitted or presented completes until this time is over or the scenario is switched off."
    HoldTransfers "hold-transfers" Millis "10000"
        "As `hold`, for the submits to the family of `transfer-family` and for whatever waits on them."
    AcquireOutOfDate "acquire-out-of-date" When "once"
        "Acquire gives `OUT_OF_DATE` and no image. That swapchain stays out of date."
    AcquireSuboptimal "acquire-suboptimal" When "once" "Acquire gives an image and `SUBOPTIMAL`."
    PresentOutOfDate "present-out-of-date" When "once"
        "Present waits on its semaphores and gives `OUT_OF_DATE`. That swapchain stays out of date."
    PresentSuboptimal "present-suboptimal" When "once" "Present succeeds with `SUBOPTIMAL`."
    ImageCountChanges "image-count-changes" Frames "10"
        "Each swapchain has another number of images than the last, and goes out of date after this many frames (0: never)."
    FormatChanges "format-changes" Frames "10"
        "The surface offers only sRGB formats, then only others, by turns. Each swapchain goes out of date after this many frames (0: never)."
    Extent "extent" SizedSpan "320x200:5" "The surface has this size, with no window event."
    ZeroExtent "zero-extent" Span "5:300" "The surface is 0×0, with no window event."
    ZeroHeight "zero-height" Span "5:300" "The surface is 640×0, with no window event."
    UndefinedExtent "undefined-extent" Flag ""
        "`currentExtent` is `0xFFFFFFFF`, and a resize gives no `OUT_OF_DATE`, as on Wayland."
    FifoOnly "fifo-only" Flag "" "`FIFO` is the only present mode."
    NoOpaqueAlpha "no-opaque-alpha" Flag "" "`INHERIT` is the only composite alpha."
    ColorAttachmentOnly "color-attachment-only" Flag "" "Swapchain images can only be colour attachments."
    FixedImageCount "fixed-image-count" Count "2"
        "The least and the greatest image count are both this, or the nearest that the real driver allows."
    NoSrgb "no-srgb" Flag "" "The surface offers no sRGB format."
    Rotated "rotated" Flag "" "The surface is rotated by 90°; the identity transform is still supported."
    RotatedOnly "rotated-only" Flag "" "The surface is rotated by 90° and supports no other transform."
    NoMaintenance1 "no-maintenance1" Flag ""
        "Hides `swapchain_maintenance1` and `surface_maintenance1`, so there are no present fences."
    Minimal "minimal" Flag ""
        "All of `fifo-only`, `no-opaque-alpha`, `color-attachment-only`, `fixed-image-count`, `no-srgb`, `rotated-only` and `no-maintenance1`."
    AcquireTimeout "acquire-timeout" When "bursts"
        "Acquire waits out its timeout and gives `TIMEOUT` or `NOT_READY`. With a timeout over 2 s it stalls for 100 ms and succeeds."
    SwapchainFails "swapchain-fails" When "2"
        "Swapchain creation gives `INITIALIZATION_FAILED` and still retires the old one. Combine it with a cause to rebuild."
    SurfaceLost "surface-lost" When "once" "The surface is lost at an acquire. A new surface works."
    SurfaceLostAtPresent "surface-lost-at-present" When "once"
        "The surface is lost at a present, which still waits on its semaphores."
    DeviceLost "device-lost" When "once" "The device is lost at a submit. A new device works until the next loss."
    OutOfMemory "out-of-memory" When "once" "A creation, allocation or submit runs out of memory and has no effect."
    CreationOutOfMemory "creation-out-of-memory" When "once" "As `out-of-memory`, for creations and allocations only."
    SubmitOutOfMemory "submit-out-of-memory" When "once" "As `out-of-memory`, for submits only."
    PresentOutOfMemory "present-out-of-memory" When "once"
        "Present runs out of memory; its image stays acquired and its semaphores signalled."
    NonCoherentMemory "non-coherent-memory" Flag ""
        "The first and the cached host-visible memory types are not coherent, with 256-byte atoms. Data moves only on a flush or an invalidate."
    SeveralDevices "several-devices" Flag ""
        "Four devices: a discrete one that cannot present, a discrete one with Vulkan 1.1, a virtual portability one and a plain integrated one."
    CannotPresent "cannot-present" Flag "" "No queue family can present."
    SecondSurface "second-surface" Family "2"
        "Only the queue family with this number can present to a surface that is made while another exists."
    OldDevice "old-device" Flag "" "The device has only Vulkan 1.1."
    Vulkan12 "vulkan-1-2" Flag "" "The device has only Vulkan 1.2, and keeps its extensions."
    NoDynamicRendering "no-dynamic-rendering" Flag "" "As `vulkan-1-2`, and hides `VK_KHR_dynamic_rendering`."
    InheritedConditions "inherited-conditions" Flag ""
        "The device claims `inheritedConditionalRendering`. It is for lavapipe, which does that and does not say so."
    Portability "portability" Flag ""
        "A portability driver: listed only on request, and `VK_KHR_portability_subset` must be enabled."
    Spoil "spoil" Flag ""
        "Images are overwritten wherever `UNDEFINED` or `DONT_CARE` discards their contents, and new memory holds noise."
    SubmitBlocks "submit-blocks" Millis "50"
        "A submit to the family that draws does not return until this time is over or the scenario is switched off."
    PresentBlocks "present-blocks" Millis "50"
        "As `submit-blocks`, for a present in a `FIFO` mode. Wayland does that to a hidden window."
    LateAcquireFences "late-acquire-fences" Flag ""
        "An acquire's fence is signalled only by the next present, or when a swapchain is made or destroyed."
    MissingPresentFences "missing-present-fences" Flag ""
        "The fence of a present that gives an error is never signalled. Combine it with `present-out-of-date`."
    KhrMaintenance1 "khr-maintenance1" Flag ""
        "`swapchain_maintenance1` and `surface_maintenance1` have only their `KHR` names."
    NoWaylandSurface "no-wayland-surface" Flag "" "Hides `VK_KHR_wayland_surface`."
    WindowSize "window-size" SizedSpan "320x200:5"
        "The program knows that its window has this size. On an undefined extent, a present of another is a violation."
    BadGpu "bad-gpu" Step "device" "Two devices: a discrete one that fails at this step, and a plain integrated one."
    SlowReset "slow-reset" Millis "500"
        "After a loss, creating a device on that GPU gives `INITIALIZATION_FAILED` for this long from the first try."
    DiscreteHeaps "discrete-heaps" Flag ""
        "768 MiB of video memory, 2 GiB of system memory and 256 MiB that are both. Attachments of 1 MiB or more prefer a dedicated allocation."
    IntegratedHeaps "integrated-heaps" Flag "" "256 MiB set aside as video memory, and 2 GiB of system memory."
    AppleHeaps "apple-heaps" Flag "" "One heap of 1 GiB, with private, shared and lazily allocated memory."
    Overcommit "overcommit" Flag "" "Made-up heaps grant allocations past their budget, and past their size."
    NoMemoryBudget "no-memory-budget" Flag "" "Hides `VK_EXT_memory_budget`."
    NoExecution "no-execution" Flag ""
        "For a real driver that runs nothing, as on Mesa's `drm-shim`: a timeline has the last value submitted, and each query gives 1."
}

impl Kind {
    /// The name that selects it.
    pub fn name(self) -> &'static str {
        SCENARIOS[self as usize].name
    }
}
