//! The memory of compiled code, and the calls into and out of it.

use std::mem::ManuallyDrop;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use cranelift::codegen::isa::OwnedTargetIsa;
use cranelift::prelude::*;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::emit::Emitter;
use super::wide::Width;
use super::wide_loop::WideKernel;
use crate::graph::{Buffer, Part, Times};
use crate::program::{Inputs, Memory, Program, reach};

/// Takes the address of each buffer, and the inputs for the calls back.
type Entry = unsafe extern "C" fn(*const [*const f64; Buffer::COUNT], *const Inputs<'_>);

pub struct Code {
    module: ManuallyDrop<JITModule>,
    /// Each compiled block, and how far it reaches into each buffer.
    entries: Vec<Option<(Entry, [usize; Buffer::COUNT])>>,
    _attached: Attached,
}

/// What the code reads, besides its buffers.
#[derive(Default)]
pub struct Attached {
    /// Tables of loop bounds.
    pub regions: Vec<Box<[i64]>>,
    pub kernels: Vec<WideKernel>,
}

// SAFETY: the module is not touched again until it is dropped, and the code keeps no state.
unsafe impl Sync for Code {}

impl Code {
    /// Compiles the blocks that are `wanted`.
    pub fn new(program: &Program, wanted: &[bool], width: Option<Width>) -> Self {
        const VALID: &str = "a program is valid code";
        let mut module =
            JITModule::new(JITBuilder::with_isa(host().clone(), default_libcall_names()));
        let (mut context, mut builder_context) =
            (module.make_context(), FunctionBuilderContext::new());
        let (mut functions, mut attached) = (Vec::new(), Attached::default());
        for (nests, &is_wanted) in program.blocks().iter().zip(wanted) {
            functions.push(is_wanted.then(|| {
                context.func.signature.params = vec![AbiParam::new(types::I64); 2];
                let builder = FunctionBuilder::new(&mut context.func, &mut builder_context);
                Emitter::new(builder, &mut attached, width)
                    .block(nests)
                    .finalize(module.target_config());
                let function =
                    module.declare_anonymous_function(&context.func.signature).expect(VALID);
                module.define_function(function, &mut context).expect(VALID);
                module.clear_context(&mut context);
                function
            }));
        }
        let define = |kernel: &WideKernel| {
            let function = module.declare_anonymous_function(&context.func.signature).expect(VALID);
            module.define_function_bytes(function, 64, &kernel.assembly.bytes, &[]).expect(VALID);
            function
        };
        let wide: Vec<_> = attached.kernels.iter().map(define).collect();
        module.finalize_definitions().expect("the system lets code be made executable");
        for (kernel, function) in attached.kernels.iter().zip(wide) {
            let start = module.get_finalized_function(function) as usize;
            kernel.address.store(start + kernel.assembly.entry, Ordering::Relaxed);
        }
        let entry = |function| {
            // SAFETY: the function was just defined with this signature and the host's convention.
            unsafe {
                std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(function))
            }
        };
        let compiled = functions.into_iter().zip(program.blocks());
        let entries =
            compiled.map(|(function, nests)| Some((entry(function?), reach(nests)))).collect();
        Self { module: ManuallyDrop::new(module), entries, _attached: attached }
    }

    /// Runs a block if it is compiled.
    #[inline]
    pub fn call(&self, block: usize, inputs: &Inputs<'_>, memory: &mut Memory<'_>) -> bool {
        let Some((entry, reach)) = &self.entries[block] else { return false };
        let mut addresses = [std::ptr::null(); Buffer::COUNT];
        let mut fits = true;
        for (place, buffer) in inputs.buffers.iter().enumerate() {
            fits &= buffer.len() >= reach[place];
            addresses[place] = buffer.as_ptr();
        }
        for (place, buffer) in memory.0.iter_mut().enumerate() {
            fits &= buffer.len() >= reach[Buffer::READ_ONLY + place];
            addresses[Buffer::READ_ONLY + place] = buffer.as_mut_ptr().cast_const();
        }
        assert!(fits, "a buffer is shorter than its program needs");
        // SAFETY: every address in the block is a whole-number node whose bounds went into `reach`,
        // which the buffers were just checked against. It stores only to those borrowed mutably.
        unsafe { entry(&addresses, inputs) };
        true
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the entries die with `self`, and `call` borrows it, so none is running. The module
        // is not used after this.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

/// Common work is already shared and hoisted, so Cranelift's own optimiser would only cost time.
fn host() -> &'static OwnedTargetIsa {
    static HOST: OnceLock<OwnedTargetIsa> = OnceLock::new();
    HOST.get_or_init(|| {
        let mut flags = settings::builder();
        let verify = if cfg!(test) { "true" } else { "false" };
        let choices = [
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("unwind_info", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ];
        choices.into_iter().for_each(|(name, value)| flags.set(name, value).expect("a known flag"));
        let machine = cranelift::native::builder().expect("a machine that Cranelift supports");
        machine.finish(settings::Flags::new(flags)).expect("flags that suit the machine")
    })
}

pub(super) extern "C" fn read_past(
    inputs: &Inputs<'_>,
    part: Part,
    state: usize,
    time: f64,
) -> f64 {
    inputs.read_past(part, state, time)
}

pub(super) extern "C" fn find_row(
    inputs: &Inputs<'_>,
    offset: usize,
    rows: usize,
    time: f64,
) -> usize {
    Times { offset, rows }.row(inputs.get(Buffer::Parameter), time)
}
