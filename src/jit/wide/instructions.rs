//! Vector instructions in either width, and the registers that a kernel sets aside.

use iced_x86::Code::{self, *};
use iced_x86::{IcedError, Instruction, MemoryOperand, Register};

use super::Width;

/// The address of each array. Calls destroy these, so they are read again from `ARGUMENTS`.
pub const STREAMS: [Register; 10] = {
    use Register::*;
    [RAX, RCX, RDX, RSI, RDI, R8, R9, R10, R11, R15]
};
pub const ARGUMENTS: Register = Register::R14;
/// The current element's distance from the first, in bytes.
pub const INDEX: Register = Register::RBX;
/// AVX-512 compares into, and blends by, a register of another kind.
const FLAGS: Register = Register::K1;
const ROUND_DOWN: i32 = 9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `if a < b { a } else { b }`.
    Lesser,
    Greater,
    And,
    AndNot,
    Or,
    Xor,
}

impl Arithmetic {
    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Multiply | Self::And | Self::Or | Self::Xor)
    }
}

/// The predicates of `vcmppd`. Only `Unequal` holds for a NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    Equal = 0,
    Less = 1,
    LessOrEqual = 2,
    Unequal = 4,
}

/// Which operand of a fused multiply-add is overwritten, and which may stand in memory.
#[derive(Clone, Copy)]
pub enum Form {
    /// target = target*last + middle
    FactorLast,
    /// target = target*middle + last
    AddendLast,
    /// target = middle*last + target
    IntoAddend,
}

#[derive(Clone, Copy)]
pub enum Operand {
    Register(Register),
    Memory(MemoryOperand),
}

/// Makes an instruction whose last operand but an immediate is a register or in memory.
macro_rules! ending_in {
    ($make:ident($($first:expr),*; $operand:expr $(, $immediate:expr)?)) => {
        match $operand {
            Operand::Register(last) => Instruction::$make($($first,)* last $(, $immediate)?),
            Operand::Memory(last) => Instruction::$make($($first,)* last $(, $immediate)?),
        }
    };
}

pub struct Listing {
    pub width: Width,
    pub instructions: Vec<Instruction>,
}

impl Listing {
    pub fn new(width: Width) -> Self {
        Self { width, instructions: Vec::new() }
    }

    pub fn push(&mut self, instruction: Result<Instruction, IcedError>) {
        self.instructions.push(instruction.expect("operands that suit the instruction"));
    }

    pub fn vector_registers(&self) -> usize {
        4 * self.width.lanes()
    }

    pub fn vector(&self, number: usize) -> Register {
        (if self.width == Width::Four { Register::YMM0 } else { Register::ZMM0 }) + number as u32
    }

    fn pick(&self, [four, eight]: [Code; 2]) -> Code {
        if self.width == Width::Four { four } else { eight }
    }

    pub fn load(&mut self, target: Register, source: Operand) {
        let code = self.pick([VEX_Vmovupd_ymm_ymmm256, EVEX_Vmovupd_zmm_k1z_zmmm512]);
        self.push(ending_in!(with2(code, target; source)));
    }

    pub fn store(&mut self, target: MemoryOperand, source: Register) {
        let code = self.pick([VEX_Vmovupd_ymmm256_ymm, EVEX_Vmovupd_zmmm512_k1z_zmm]);
        self.push(Instruction::with2(code, target, source));
    }

    pub fn broadcast(&mut self, target: Register, source: MemoryOperand) {
        let code = self.pick([VEX_Vbroadcastsd_ymm_m64, EVEX_Vbroadcastsd_zmm_k1z_xmmm64]);
        self.push(Instruction::with2(code, target, source));
    }

    pub fn sqrt(&mut self, target: Register, source: Operand) {
        let code = self.pick([VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er]);
        self.push(ending_in!(with2(code, target; source)));
    }

    pub fn floor(&mut self, target: Register, source: Operand) {
        let code = self
            .pick([VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae]);
        self.push(ending_in!(with3(code, target; source, ROUND_DOWN)));
    }

    #[rustfmt::skip]
    pub fn arithmetic(&mut self, arithmetic: Arithmetic, target: Register, a: Register, b: Operand) {
        let code = self.pick(match arithmetic {
            Arithmetic::Add => [VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er],
            Arithmetic::Subtract => [VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er],
            Arithmetic::Multiply => [VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er],
            Arithmetic::Divide => [VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er],
            Arithmetic::Lesser => [VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae],
            Arithmetic::Greater => [VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae],
            Arithmetic::And => [VEX_Vandpd_ymm_ymm_ymmm256, EVEX_Vandpd_zmm_k1z_zmm_zmmm512b64],
            Arithmetic::AndNot => [VEX_Vandnpd_ymm_ymm_ymmm256, EVEX_Vandnpd_zmm_k1z_zmm_zmmm512b64],
            Arithmetic::Or => [VEX_Vorpd_ymm_ymm_ymmm256, EVEX_Vorpd_zmm_k1z_zmm_zmmm512b64],
            Arithmetic::Xor => [VEX_Vxorpd_ymm_ymm_ymmm256, EVEX_Vxorpd_zmm_k1z_zmm_zmmm512b64],
        });
        self.push(ending_in!(with3(code, target, a; b)));
    }

    /// `negate` is for the product and for the addend.
    pub fn fused(
        &mut self,
        form: Form,
        negate: [bool; 2],
        target: Register,
        middle: Register,
        last: Operand,
    ) {
        #[rustfmt::skip]
        const CODES: [[Code; 2]; 12] = [
            [VEX_Vfmadd132pd_ymm_ymm_ymmm256, EVEX_Vfmadd132pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfmadd213pd_ymm_ymm_ymmm256, EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfmsub132pd_ymm_ymm_ymmm256, EVEX_Vfmsub132pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfmsub213pd_ymm_ymm_ymmm256, EVEX_Vfmsub213pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfmsub231pd_ymm_ymm_ymmm256, EVEX_Vfmsub231pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfnmadd132pd_ymm_ymm_ymmm256, EVEX_Vfnmadd132pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfnmadd213pd_ymm_ymm_ymmm256, EVEX_Vfnmadd213pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfnmadd231pd_ymm_ymm_ymmm256, EVEX_Vfnmadd231pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfnmsub132pd_ymm_ymm_ymmm256, EVEX_Vfnmsub132pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfnmsub213pd_ymm_ymm_ymmm256, EVEX_Vfnmsub213pd_zmm_k1z_zmm_zmmm512b64_er],
            [VEX_Vfnmsub231pd_ymm_ymm_ymmm256, EVEX_Vfnmsub231pd_zmm_k1z_zmm_zmmm512b64_er],
        ];
        let code = self
            .pick(CODES[6 * usize::from(negate[0]) + 3 * usize::from(negate[1]) + form as usize]);
        self.push(ending_in!(with3(code, target, middle; last)));
    }

    pub fn compare(&mut self, test: Test, target: Register, a: Register, b: Operand) {
        let test = test as i32;
        if self.width == Width::Four {
            return self
                .push(ending_in!(with4(VEX_Vcmppd_ymm_ymm_ymmm256_imm8, target, a; b, test)));
        }
        self.push(ending_in!(with4(EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae, FLAGS, a; b, test)));
        self.push(Instruction::with2(EVEX_Vpmovm2q_zmm_kr, target, FLAGS));
    }

    pub fn select(
        &mut self,
        target: Register,
        mask: Register,
        chosen: Operand,
        otherwise: Register,
    ) {
        if self.width == Width::Four {
            return self.push(ending_in!(with4(VEX_Vblendvpd_ymm_ymm_ymmm256_ymm, target, otherwise; chosen, mask)));
        }
        self.push(Instruction::with2(EVEX_Vpmovq2m_kr_zmm, FLAGS, mask));
        let blend =
            ending_in!(with3(EVEX_Vblendmpd_zmm_k1z_zmm_zmmm512b64, target, otherwise; chosen));
        self.push(blend.map(|mut blend| {
            blend.set_op_mask(FLAGS);
            blend
        }));
    }

    pub fn load_streams(&mut self, count: usize) {
        for (place, &register) in STREAMS[..count].iter().enumerate() {
            self.push(Instruction::with2(Mov_r64_rm64, register, argument(place)));
        }
    }
}

/// One of the words that the caller passes.
pub fn argument(place: usize) -> MemoryOperand {
    MemoryOperand::with_base_displ(ARGUMENTS, 8 * place as i64)
}
