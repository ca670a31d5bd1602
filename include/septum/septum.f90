! septum for Fortran 2008, over <septum/septum.h>, which describes each call in full.
!
!     use septum
!     call A%create(septum_csr(offsets, indices, values))
!     call solver%create(A, "krylov.rtol=1e-10")
!     call solver%solve(b, x)
!
! Indices count from 1 and have 32 or 64 bits. Values are real or complex, in double precision. A procedure that fails
! sets `stat` to one of the codes below and `errmsg` to the cause. Without `stat` it prints the cause, and stops.
module septum
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: septum_csr, septum_subdomain, septum_elements, septum_matrix, septum_solver, septum_report

  integer, parameter, public :: septum_success = 0, septum_not_converged = 1, septum_invalid_input = 2, &
    septum_unsuitable_matrix = 3, septum_out_of_memory = 4, septum_interrupted = 5, septum_failure = 6

  integer, parameter :: dp = c_double, long = c_int64_t
  integer(c_int), parameter :: real_flag = 0, complex_flag = 1, index64_flag = 2, one_based_flag = 4, by_columns_flag = 8

  ! The next three types hold copies of their arrays, with 64-bit indices and complex values as pairs.

  !> septum_csr(offsets, indices, values [, columns] [, by_columns]): compressed rows, or columns. `columns` is the
  !> other dimension, if the matrix is not square. If the offsets start at 0, so do the indices.
  type :: septum_csr
    private
    integer(long) :: across = 0
    integer(long), allocatable :: offsets(:), indices(:)
    real(dp), allocatable :: values(:)
    integer(c_int) :: format = 0
    character(80) :: fault = "the matrix was not made by septum_csr()"
  end type

  !> septum_subdomain(matrix, indices): a septum_csr, and the global index of each of its rows.
  type :: septum_subdomain
    private
    type(septum_csr) :: matrix
    integer(long), allocatable :: indices(:)
  end type

  !> septum_elements(nodes, matrices [, fixed]): element e has nodes(:, e) and matrices(:, :, e), whose order gives the
  !> block size. Field f of node n is the unknown (n - 1) * block_size + f. `fixed` lists those with Dirichlet conditions.
  type :: septum_elements
    private
    integer(long) :: count = 0, width = 0, block_size = 1
    integer(long), allocatable :: nodes(:), fixed(:)
    real(dp), allocatable :: values(:)
    integer(c_int) :: format = 0
    character(80) :: fault = "the elements were not made by septum_elements()"
  end type

  type :: septum_matrix
    private
    type(c_ptr) :: handle = c_null_ptr
    integer(long) :: block_size = 1
  contains
    procedure, private :: create_csr, create_subdomains, create_elements, refresh_csr, refresh_subdomains
    procedure, private :: refresh_elements, apply_real, apply_complex, kernel_real, kernel_complex
    procedure, private :: near_kernel_real, near_kernel_complex
    !> create(data [, options] [, comm]), where comm is an integer handle, or the MPI_VAL of mpi_f08's.
    generic :: create => create_csr, create_subdomains, create_elements
    generic :: refresh => refresh_csr, refresh_subdomains, refresh_elements
    generic :: apply => apply_real, apply_complex
    generic :: set_kernel => kernel_real, kernel_complex
    generic :: set_near_kernel => near_kernel_real, near_kernel_complex
    procedure :: set_coordinates, set_fields, set_discrete_gradient, set_schur_approximation, set_wavenumber
    procedure :: owned_indices
    procedure :: destroy => destroy_matrix
  end type

  type :: septum_solver
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure, private :: solve_real, solve_complex, solve_real_columns, solve_complex_columns
    procedure, private :: precondition_real, precondition_complex
    procedure :: create => create_solver, refresh => refresh_solver, destroy => destroy_solver, summary
    !> solve(b, x [, report] [, options]), from the x that is given. Columns take an array of reports.
    generic :: solve => solve_real, solve_complex, solve_real_columns, solve_complex_columns
    generic :: precondition => precondition_real, precondition_complex
  end type

  type :: septum_report
    logical :: converged = .false.
    integer :: iterations = 0
    real(dp) :: relative_residual = 0, equilibrated_residual = 0, lambda_min = 0, lambda_max = 0
    character(32) :: status = ""
  end type

  interface septum_csr
    module procedure real_csr, complex_csr
  end interface
  interface septum_subdomain
    module procedure new_subdomain
  end interface
  interface septum_elements
    module procedure real_elements, complex_elements
  end interface

  type, bind(c) :: c_csr
    integer(long) :: rows = 0, columns = 0
    type(c_ptr) :: offsets = c_null_ptr, indices = c_null_ptr, values = c_null_ptr
    integer(c_int) :: format = -1  ! the library refuses this on all ranks together
  end type
  type, bind(c) :: c_subdomain
    type(c_csr) :: matrix
    type(c_ptr) :: indices = c_null_ptr
  end type
  type, bind(c) :: c_elements
    integer(long) :: count = 0, nodes_per_element = 0
    type(c_ptr) :: nodes = c_null_ptr, matrices = c_null_ptr
    integer(c_int) :: format = -1
    type(c_ptr) :: offsets = c_null_ptr
    integer(long) :: fixed_count = 0
    type(c_ptr) :: fixed = c_null_ptr
  end type
  type, bind(c) :: c_report
    integer(c_int) :: converged = 0, iterations = 0
    real(dp) :: relative_residual = 0, equilibrated_residual = 0, lambda_min = 0, lambda_max = 0
    type(c_ptr) :: status = c_null_ptr, explanation = c_null_ptr
  end type
  type, bind(c) :: c_summary
    type(c_ptr) :: text = c_null_ptr, method = c_null_ptr, reason = c_null_ptr
    integer(long) :: unknowns = 0, subdomains = 0, coarse_size = 0, kernel_dimension = 0
    integer(c_int) :: levels = 0
  end type

  abstract interface
    integer(c_int) function c_make(data, options, comm, handle) bind(c)
      import
      type(c_ptr), value :: data
      character(kind=c_char) :: options(*)
      integer(long), value :: comm
      type(c_ptr) :: handle
    end function
    integer(c_int) function c_give(handle, data) bind(c)
      import
      type(c_ptr), value :: handle, data
    end function
    integer(c_int) function c_declare(handle, format, rows, columns, values) bind(c)
      import
      type(c_ptr), value :: handle, values
      integer(c_int), value :: format
      integer(long), value :: rows, columns
    end function
    integer(c_int) function c_map(handle, format, size, input, output) bind(c)
      import
      type(c_ptr), value :: handle, input, output
      integer(c_int), value :: format
      integer(long), value :: size
    end function
    subroutine c_destroy(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
  end interface

  procedure(c_make), bind(c) :: septum_matrix_from_csr, septum_matrix_from_elements
  procedure(c_give), bind(c) :: septum_matrix_refresh_csr, septum_matrix_refresh_elements
  procedure(c_give), bind(c) :: septum_matrix_set_schur_approximation, septum_solver_summary
  procedure(c_declare), bind(c) :: septum_matrix_set_kernel, septum_matrix_set_near_kernel, septum_matrix_set_coordinates
  procedure(c_map), bind(c) :: septum_matrix_apply, septum_precondition
  procedure(c_destroy), bind(c) :: septum_matrix_destroy, septum_solver_destroy

  interface
    integer(c_int) function septum_matrix_from_subdomains(count, subdomains, options, comm, handle) bind(c)
      import
      integer(long), value :: count, comm
      type(c_subdomain) :: subdomains(*)
      character(kind=c_char) :: options(*)
      type(c_ptr) :: handle
    end function
    integer(c_int) function septum_matrix_refresh_subdomains(handle, count, subdomains) bind(c)
      import
      type(c_ptr), value :: handle
      integer(long), value :: count
      type(c_subdomain) :: subdomains(*)
    end function
    integer(c_int) function septum_matrix_size(handle, owned, global) bind(c)
      import
      type(c_ptr), value :: handle
      integer(long) :: owned, global
    end function
    integer(c_int) function septum_matrix_owned_indices(handle, size, indices) bind(c)
      import
      type(c_ptr), value :: handle
      integer(long), value :: size
      integer(long) :: indices(*)
    end function
    integer(c_int) function septum_matrix_set_fields(handle, format, size, fields) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: format
      integer(long), value :: size
      integer(long) :: fields(*)
    end function
    integer(c_int) function septum_matrix_set_discrete_gradient(handle, gradient, format, rows, columns, vertices) bind(c)
      import
      type(c_ptr), value :: handle, gradient, vertices
      integer(c_int), value :: format
      integer(long), value :: rows, columns
    end function
    integer(c_int) function septum_matrix_set_wavenumber(handle, wavenumber) bind(c)
      import
      type(c_ptr), value :: handle
      real(dp), value :: wavenumber
    end function
    integer(c_int) function septum_solver_create(matrix, options, handle) bind(c)
      import
      type(c_ptr), value :: matrix
      character(kind=c_char) :: options(*)
      type(c_ptr) :: handle
    end function
    integer(c_int) function septum_solver_refresh(handle, matrix, options) bind(c)
      import
      type(c_ptr), value :: handle, matrix
      character(kind=c_char) :: options(*)
    end function
    integer(c_int) function septum_solve(handle, format, rows, columns, b, x, options, reports) bind(c)
      import
      type(c_ptr), value :: handle, b, x
      integer(c_int), value :: format
      integer(long), value :: rows, columns
      character(kind=c_char) :: options(*)
      type(c_report) :: reports(*)
    end function
    type(c_ptr) function septum_error_message() bind(c)
      import
    end function
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! Text and errors

  function text_or_none(text)
    character(*), intent(in), optional :: text
    character(:), allocatable :: text_or_none
    text_or_none = ""
    if (present(text)) text_or_none = text
  end function

  function c_text(text)
    character(*), intent(in), optional :: text
    character(:), allocatable :: c_text
    c_text = trim(text_or_none(text))//c_null_char
  end function

  function text_at(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [strlen(address)])
    text = repeat(" ", size(letters))
    if (size(letters) > 0) text = transfer(letters, text)
  end function

  !> `fault` is one that this module has found. The library was then given nonsense, so that all ranks fail.
  subroutine finish(code, stat, errmsg, fault)
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(*), intent(in), optional :: fault
    character(:), allocatable :: cause
    if (present(stat)) stat = code
    if (code == septum_success) return
    cause = text_at(septum_error_message())
    if (present(fault)) then
      if (fault /= "") cause = trim(fault)
    end if
    if (present(errmsg)) errmsg = cause
    if (present(stat)) return
    write (error_unit, "(2a)") "septum: ", cause
    error stop 1
  end subroutine

  integer(long) function handle_of(comm)
    integer, intent(in), optional :: comm
    handle_of = ibset(0_long, 63)  ! SEPTUM_SERIAL
    if (present(comm)) handle_of = comm
  end function

  ! The data of a matrix

  !> With one more entry, so that even an empty array has an address.
  subroutine widen(given, wide, fault)
    class(*), intent(in) :: given(:)
    integer(long), allocatable, intent(out) :: wide(:)
    character(*), intent(inout) :: fault
    allocate (wide(size(given, kind=long) + 1), source=0_long)
    select type (given)
    type is (integer(c_int32_t))
      wide(:size(given, kind=long)) = given
    type is (integer(long))
      wide(:size(given, kind=long)) = given
    class default
      fault = "offsets and indices must be integers of 32 or 64 bits"
    end select
  end subroutine

  subroutine take_pattern(a, offsets, indices, entries, columns, by_columns)
    type(septum_csr), intent(inout) :: a
    class(*), intent(in) :: offsets(:), indices(:)
    integer(long), intent(in) :: entries
    class(*), intent(in), optional :: columns
    logical, intent(in), optional :: by_columns
    a%fault = ""
    call widen(offsets, a%offsets, a%fault)
    call widen(indices, a%indices, a%fault)
    a%across = size(offsets) - 1
    a%format = a%format + index64_flag + merge(0, one_based_flag, a%offsets(1) == 0)
    if (present(by_columns)) a%format = a%format + merge(by_columns_flag, 0, by_columns)
    if (present(columns)) then
      select type (columns)
      type is (integer(c_int32_t))
        a%across = columns
      type is (integer(long))
        a%across = columns
      class default
        a%fault = "columns must be an integer of 32 or 64 bits"
      end select
    end if
    if (size(offsets) == 0) then
      a%fault = "the offsets are empty; they have one entry more than there are rows"
    else if (a%offsets(size(offsets)) - a%offsets(1) > min(size(indices, kind=long), entries)) then
      a%fault = "the offsets count more entries than there are indices or values"
    end if
  end subroutine

  type(septum_csr) function real_csr(offsets, indices, values, columns, by_columns) result(a)
    class(*), intent(in) :: offsets(:), indices(:)
    real(dp), intent(in) :: values(:)
    class(*), intent(in), optional :: columns
    logical, intent(in), optional :: by_columns
    allocate (a%values, source=[values, 0.0_dp])
    call take_pattern(a, offsets, indices, size(values, kind=long), columns, by_columns)
  end function

  type(septum_csr) function complex_csr(offsets, indices, values, columns, by_columns) result(a)
    class(*), intent(in) :: offsets(:), indices(:)
    complex(dp), intent(in) :: values(:)
    class(*), intent(in), optional :: columns
    logical, intent(in), optional :: by_columns
    allocate (a%values, source=[transfer(values, [0.0_dp]), 0.0_dp])
    a%format = complex_flag
    call take_pattern(a, offsets, indices, size(values, kind=long), columns, by_columns)
  end function

  type(septum_subdomain) function new_subdomain(matrix, indices) result(part)
    type(septum_csr), intent(in) :: matrix
    class(*), intent(in) :: indices(:)
    part%matrix = matrix
    call widen(indices, part%indices, part%matrix%fault)
    if (matrix%fault /= "") return
    if (size(indices) /= size(matrix%offsets) - 2 .or. size(indices) /= matrix%across) &
      part%matrix%fault = "a subdomain needs a square matrix, and one global index for each row"
  end function

  subroutine take_mesh(e, nodes, sizes, fixed)
    type(septum_elements), intent(inout) :: e
    class(*), intent(in) :: nodes(:, :)
    integer, intent(in) :: sizes(3)
    class(*), intent(in), optional :: fixed(:)
    e%fault = ""
    e%format = e%format + index64_flag + one_based_flag + by_columns_flag
    e%width = size(nodes, 1)
    e%count = size(nodes, 2)
    e%block_size = max(sizes(1) / max(e%width, 1_long), 1_long)
    if (any(sizes /= [e%width * e%block_size, e%width * e%block_size, e%count])) &
      e%fault = "each element needs a square matrix, whose order is a multiple of its nodes"
    select type (nodes)
    type is (integer(c_int32_t))
      call widen([nodes], e%nodes, e%fault)
    type is (integer(long))
      call widen([nodes], e%nodes, e%fault)
    class default
      e%fault = "nodes must be integers of 32 or 64 bits"
    end select
    if (present(fixed)) then
      call widen(fixed, e%fixed, e%fault)
    else
      allocate (e%fixed(1), source=0_long)
    end if
  end subroutine

  type(septum_elements) function real_elements(nodes, matrices, fixed) result(e)
    class(*), intent(in) :: nodes(:, :)
    real(dp), intent(in) :: matrices(:, :, :)
    class(*), intent(in), optional :: fixed(:)
    allocate (e%values, source=[matrices, 0.0_dp])
    call take_mesh(e, nodes, shape(matrices), fixed)
  end function

  type(septum_elements) function complex_elements(nodes, matrices, fixed) result(e)
    class(*), intent(in) :: nodes(:, :)
    complex(dp), intent(in) :: matrices(:, :, :)
    class(*), intent(in), optional :: fixed(:)
    allocate (e%values, source=[transfer(matrices, [0.0_dp]), 0.0_dp])
    e%format = complex_flag
    call take_mesh(e, nodes, shape(matrices), fixed)
  end function

  type(c_csr) function csr_view(a) result(view)
    type(septum_csr), intent(in), target :: a
    integer(long) :: lines
    view = c_csr()
    if (a%fault /= "") return
    lines = size(a%offsets) - 2
    view = c_csr(lines, a%across, c_loc(a%offsets), c_loc(a%indices), c_loc(a%values), a%format)
    if (iand(a%format, by_columns_flag) == 0) return
    view%rows = a%across
    view%columns = lines
  end function

  subroutine view_subdomains(parts, views, fault)
    type(septum_subdomain), intent(in), target :: parts(:)
    type(c_subdomain), intent(out) :: views(:)
    character(*), intent(out) :: fault
    integer :: k
    fault = ""
    do k = 1, size(parts)
      views(k)%matrix = csr_view(parts(k)%matrix)
      if (allocated(parts(k)%indices)) views(k)%indices = c_loc(parts(k)%indices)
      if (fault == "") fault = parts(k)%matrix%fault
    end do
  end subroutine

  type(c_elements) function elements_view(e) result(view)
    type(septum_elements), intent(in), target :: e
    view = c_elements()
    if (e%fault == "") view = c_elements(e%count, e%width, c_loc(e%nodes), c_loc(e%values), e%format, c_null_ptr, &
                                         size(e%fixed) - 1, c_loc(e%fixed))
  end function

  ! The matrix

  subroutine create_csr(a, rows, options, comm, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_csr), intent(in), target :: rows
    character(*), intent(in), optional :: options
    integer, intent(in), optional :: comm
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_csr), target :: view
    call a%destroy()
    view = csr_view(rows)
    call finish(septum_matrix_from_csr(c_loc(view), c_text(options), handle_of(comm), a%handle), stat, errmsg, rows%fault)
  end subroutine

  subroutine create_subdomains(a, subdomains, options, comm, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_subdomain), intent(in), target :: subdomains(:)
    character(*), intent(in), optional :: options
    integer, intent(in), optional :: comm
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_subdomain) :: views(size(subdomains))
    character(80) :: fault
    call a%destroy()
    call view_subdomains(subdomains, views, fault)
    call finish(septum_matrix_from_subdomains(size(views, kind=long), views, c_text(options), handle_of(comm), a%handle), &
                stat, errmsg, fault)
  end subroutine

  subroutine create_elements(a, elements, options, comm, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_elements), intent(in), target :: elements
    character(*), intent(in), optional :: options
    integer, intent(in), optional :: comm
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_elements), target :: view
    character(40) :: layout
    character(80) :: fault
    call a%destroy()
    view = elements_view(elements)
    a%block_size = elements%block_size
    ! The library refuses a second block size, with which it would read past the matrices.
    fault = elements%fault
    if (index(text_or_none(options), "block_size") > 0) &
      fault = "the element matrices give block_size; leave it out of the options"
    write (layout, "(2a, i0)") new_line("a"), "block_size=", a%block_size
    call finish(septum_matrix_from_elements(c_loc(view), c_text(text_or_none(options)//layout), handle_of(comm), a%handle), &
                stat, errmsg, fault)
  end subroutine

  subroutine refresh_csr(a, rows, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_csr), intent(in), target :: rows
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_csr), target :: view
    view = csr_view(rows)
    call finish(septum_matrix_refresh_csr(a%handle, c_loc(view)), stat, errmsg, rows%fault)
  end subroutine

  subroutine refresh_subdomains(a, subdomains, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_subdomain), intent(in), target :: subdomains(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_subdomain) :: views(size(subdomains))
    character(80) :: fault
    call view_subdomains(subdomains, views, fault)
    call finish(septum_matrix_refresh_subdomains(a%handle, size(views, kind=long), views), stat, errmsg, fault)
  end subroutine

  subroutine refresh_elements(a, elements, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_elements), intent(in), target :: elements
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_elements), target :: view
    character(80) :: fault
    view = elements_view(elements)
    fault = elements%fault
    if (fault == "" .and. elements%block_size /= a%block_size) then
      view = c_elements()
      fault = "the element matrices have another block size than before"
    end if
    call finish(septum_matrix_refresh_elements(a%handle, c_loc(view)), stat, errmsg, fault)
  end subroutine

  subroutine destroy_matrix(a)
    class(septum_matrix), intent(inout) :: a
    call septum_matrix_destroy(a%handle)
    a%handle = c_null_ptr
  end subroutine

  !> The global index of each entry of this rank's vectors.
  function owned_indices(a) result(indices)
    class(septum_matrix), intent(in) :: a
    integer(long), allocatable :: indices(:)
    integer(long) :: owned, global
    call finish(septum_matrix_size(a%handle, owned, global))
    allocate (indices(owned))
    call finish(septum_matrix_owned_indices(a%handle, owned, indices))
  end function

  subroutine declare(function, a, flag, sizes, values, stat, errmsg)
    procedure(c_declare) :: function
    type(septum_matrix), intent(in) :: a
    integer(c_int), intent(in) :: flag
    integer, intent(in) :: sizes(2)
    type(c_ptr), intent(in) :: values
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call finish(function(a%handle, flag + by_columns_flag, int(sizes(1), long), int(sizes(2), long), values), stat, errmsg)
  end subroutine

  subroutine kernel_real(a, modes, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    real(dp), intent(in), target, contiguous :: modes(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call declare(septum_matrix_set_kernel, a, real_flag, shape(modes), c_loc(modes), stat, errmsg)
  end subroutine

  subroutine kernel_complex(a, modes, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    complex(dp), intent(in), target, contiguous :: modes(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call declare(septum_matrix_set_kernel, a, complex_flag, shape(modes), c_loc(modes), stat, errmsg)
  end subroutine

  subroutine near_kernel_real(a, modes, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    real(dp), intent(in), target, contiguous :: modes(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call declare(septum_matrix_set_near_kernel, a, real_flag, shape(modes), c_loc(modes), stat, errmsg)
  end subroutine

  subroutine near_kernel_complex(a, modes, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    complex(dp), intent(in), target, contiguous :: modes(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call declare(septum_matrix_set_near_kernel, a, complex_flag, shape(modes), c_loc(modes), stat, errmsg)
  end subroutine

  !> points(:, i) is where node or unknown i lies.
  subroutine set_coordinates(a, points, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    real(dp), intent(in), target, contiguous :: points(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call finish(septum_matrix_set_coordinates(a%handle, real_flag, size(points, 2, long), size(points, 1, long), &
                                              c_loc(points)), stat, errmsg)
  end subroutine

  !> Fields count from 1.
  subroutine set_fields(a, fields, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    integer, intent(in) :: fields(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call finish(septum_matrix_set_fields(a%handle, index64_flag + one_based_flag, size(fields, kind=long), &
                                         int(fields, long)), stat, errmsg)
  end subroutine

  !> vertices(:, i) is where vertex i lies.
  subroutine set_discrete_gradient(a, gradient, vertices, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_csr), intent(in), target :: gradient
    real(dp), intent(in), target, contiguous, optional :: vertices(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_csr), target :: view
    type(c_ptr) :: points
    integer(long) :: sizes(2)
    view = csr_view(gradient)
    points = c_null_ptr
    sizes = 0
    if (present(vertices)) points = c_loc(vertices)
    if (present(vertices)) sizes = shape(vertices)
    call finish(septum_matrix_set_discrete_gradient(a%handle, c_loc(view), real_flag, sizes(2), sizes(1), points), &
                stat, errmsg, gradient%fault)
  end subroutine

  subroutine set_schur_approximation(a, approximation, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    type(septum_csr), intent(in), target :: approximation
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_csr), target :: view
    view = csr_view(approximation)
    call finish(septum_matrix_set_schur_approximation(a%handle, c_loc(view)), stat, errmsg, approximation%fault)
  end subroutine

  subroutine set_wavenumber(a, wavenumber, stat, errmsg)
    class(septum_matrix), intent(inout) :: a
    real(dp), intent(in) :: wavenumber
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call finish(septum_matrix_set_wavenumber(a%handle, wavenumber), stat, errmsg)
  end subroutine

  subroutine map(function, handle, flag, sizes, input, output, stat, errmsg)
    procedure(c_map) :: function
    type(c_ptr), intent(in) :: handle, input, output
    integer(c_int), intent(in) :: flag
    integer, intent(in) :: sizes(2)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (sizes(1) == sizes(2)) then
      call finish(function(handle, flag, int(sizes(1), long), input, output), stat, errmsg)
    else
      call finish(function(handle, flag, -1_long, input, output), stat, errmsg, "the two vectors differ in size")
    end if
  end subroutine

  subroutine apply_real(a, x, y, stat, errmsg)
    class(septum_matrix), intent(in) :: a
    real(dp), intent(in), target, contiguous :: x(:)
    real(dp), intent(out), target, contiguous :: y(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call map(septum_matrix_apply, a%handle, real_flag, [size(x), size(y)], c_loc(x), c_loc(y), stat, errmsg)
  end subroutine

  subroutine apply_complex(a, x, y, stat, errmsg)
    class(septum_matrix), intent(in) :: a
    complex(dp), intent(in), target, contiguous :: x(:)
    complex(dp), intent(out), target, contiguous :: y(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call map(septum_matrix_apply, a%handle, complex_flag, [size(x), size(y)], c_loc(x), c_loc(y), stat, errmsg)
  end subroutine

  ! The solver

  subroutine create_solver(solver, a, options, stat, errmsg)
    class(septum_solver), intent(inout) :: solver
    type(septum_matrix), intent(in) :: a
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call solver%destroy()
    call finish(septum_solver_create(a%handle, c_text(options), solver%handle), stat, errmsg)
  end subroutine

  subroutine refresh_solver(solver, a, options, stat, errmsg)
    class(septum_solver), intent(inout) :: solver
    type(septum_matrix), intent(in) :: a
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call finish(septum_solver_refresh(solver%handle, a%handle, c_text(options)), stat, errmsg)
  end subroutine

  subroutine destroy_solver(solver)
    class(septum_solver), intent(inout) :: solver
    call septum_solver_destroy(solver%handle)
    solver%handle = c_null_ptr
  end subroutine

  !> What the set-up has built and why, as lines to print.
  function summary(solver)
    class(septum_solver), intent(in) :: solver
    character(:), allocatable :: summary
    type(c_summary), target :: found
    call finish(septum_solver_summary(solver%handle, c_loc(found)))
    summary = text_at(found%text)
  end function

  subroutine solve_any(solver, flag, b_shape, x_shape, b, x, reports, options, stat, errmsg)
    type(septum_solver), intent(in) :: solver
    integer(c_int), intent(in) :: flag
    integer, intent(in) :: b_shape(2), x_shape(2)
    type(c_ptr), intent(in) :: b, x
    type(septum_report), intent(out), optional :: reports(:)
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_report) :: found(b_shape(2))
    character(80) :: fault
    integer(c_int) :: code
    integer :: c
    fault = ""
    if (any(b_shape /= x_shape)) fault = "b and x differ in shape"
    if (present(reports)) then
      if (size(reports) /= size(found)) fault = "there must be one report for each column"
    end if
    code = septum_solve(solver%handle, flag + by_columns_flag, merge(int(b_shape(1), long), -1_long, fault == ""), &
                        size(found, kind=long), b, x, c_text(options), found)
    if (present(reports) .and. fault == "") then
      do c = 1, size(found)
        associate (r => found(c))
          reports(c) = septum_report(r%converged /= 0, r%iterations, r%relative_residual, r%equilibrated_residual, &
                                     r%lambda_min, r%lambda_max)
          reports(c)%status = text_at(r%status)
        end associate
      end do
    end if
    call finish(code, stat, errmsg, fault)
  end subroutine

  subroutine solve_real(solver, b, x, report, options, stat, errmsg)
    class(septum_solver), intent(inout) :: solver
    real(dp), intent(in), target, contiguous :: b(:)
    real(dp), intent(inout), target, contiguous :: x(:)
    type(septum_report), intent(out), optional :: report
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(septum_report) :: reports(1)
    call solve_any(solver, real_flag, [size(b), 1], [size(x), 1], c_loc(b), c_loc(x), reports, options, stat, errmsg)
    if (present(report)) report = reports(1)
  end subroutine

  subroutine solve_real_columns(solver, b, x, reports, options, stat, errmsg)
    class(septum_solver), intent(inout) :: solver
    real(dp), intent(in), target, contiguous :: b(:, :)
    real(dp), intent(inout), target, contiguous :: x(:, :)
    type(septum_report), intent(out), optional :: reports(:)
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call solve_any(solver, real_flag, shape(b), shape(x), c_loc(b), c_loc(x), reports, options, stat, errmsg)
  end subroutine

  subroutine precondition_real(solver, r, z, stat, errmsg)
    class(septum_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: r(:)
    real(dp), intent(out), target, contiguous :: z(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call map(septum_precondition, solver%handle, real_flag, [size(r), size(z)], c_loc(r), c_loc(z), stat, errmsg)
  end subroutine

  subroutine solve_complex(solver, b, x, report, options, stat, errmsg)
    class(septum_solver), intent(inout) :: solver
    complex(dp), intent(in), target, contiguous :: b(:)
    complex(dp), intent(inout), target, contiguous :: x(:)
    type(septum_report), intent(out), optional :: report
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(septum_report) :: reports(1)
    call solve_any(solver, complex_flag, [size(b), 1], [size(x), 1], c_loc(b), c_loc(x), reports, options, stat, errmsg)
    if (present(report)) report = reports(1)
  end subroutine

  subroutine solve_complex_columns(solver, b, x, reports, options, stat, errmsg)
    class(septum_solver), intent(inout) :: solver
    complex(dp), intent(in), target, contiguous :: b(:, :)
    complex(dp), intent(inout), target, contiguous :: x(:, :)
    type(septum_report), intent(out), optional :: reports(:)
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call solve_any(solver, complex_flag, shape(b), shape(x), c_loc(b), c_loc(x), reports, options, stat, errmsg)
  end subroutine

  subroutine precondition_complex(solver, r, z, stat, errmsg)
    class(septum_solver), intent(in) :: solver
    complex(dp), intent(in), target, contiguous :: r(:)
    complex(dp), intent(out), target, contiguous :: z(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call map(septum_precondition, solver%handle, complex_flag, [size(r), size(z)], c_loc(r), c_loc(z), stat, errmsg)
  end subroutine

end module
